#include <algorithm>
#include <set>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/commands/private_server.h"
#include "client/commands/uploader.h"
#include "client/input/step_inference.h"

namespace stdgmrf {
namespace {

// A longer file is learned from its last stretch of this size, and solved a stretch at a time.
constexpr int64_t kMostCellsAtOnce = 4'000'000;
constexpr int64_t kFewestStepsAtOnce = 24;
// Far emptier than this, a file has a stray time or the wrong step.
constexpr int64_t kMostStepsPerReading = 1000;

struct WholeFile {
  SourceFile source;
  std::vector<FileReading> rows;
  ReadingsFileSummary summary;
};

// Nothing is stored yet, so a fault can simply be corrected.
absl::StatusOr<WholeFile> ReadWhole(const SourceFile& source, const InputOptions& options,
                                    SensorCollector* sensors) {
  WholeFile file = {source};
  const auto keep = [&](const FileReading& row) {
    file.rows.push_back(row);
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(file.summary, ReadReadings(
                                     source.path, source.Options(options), keep,
                                     [](const absl::Status& fault) { return fault; }, sensors));
  if (file.rows.empty()) {
    return absl::InvalidArgumentError(
        source.path + " holds no values" +
        (file.summary.filtered_rows > 0 ? " that --where keeps" : ""));
  }
  return file;
}

std::string TimeText(absl::Time time) { return FormatTimestamp(TimestampOf(time)); }

ReadingsFileSummary SpanOf(std::span<const WholeFile> files) {
  ReadingsFileSummary all = std::ranges::min_element(files, {}, [](const WholeFile& file) {
                              return file.summary.first_time;
                            })->summary;
  for (const WholeFile& file : files)
    all.last_time = std::max(all.last_time, file.summary.last_time);
  return all;
}

// Sets the step, unless it was given, and a window that covers the files.
absl::Status PlanSteps(std::span<const WholeFile> files, const ReadingsFileSummary& summary,
                       CreateFlags& flags) {
  WholeFile joined = {{"the input"}, {}, summary};
  for (size_t i = 0; files.size() > 1 && i < files.size(); ++i)
    joined.rows.insert(joined.rows.end(), files[i].rows.begin(), files[i].rows.end());
  const WholeFile& file = files.size() > 1 ? joined : files[0];
  const absl::Time first = file.summary.first_time;
  const absl::Time last = file.summary.last_time;
  if (flags.step.empty()) {
    const std::optional<InferredSteps> inferred = InferSteps(file.rows, file.summary);
    if (!inferred) {
      return absl::InvalidArgumentError(
          file.source.path + " has readings at only one time, so give the step, such as --step 1h");
    }
    flags.step = FormatWrittenDuration(inferred->step);
    if (flags.step_origin.empty()) flags.step_origin = TimeText(inferred->origin);
  }
  ASSIGN_OR_RETURN(const absl::Duration step, ParseWrittenDuration(flags.step));
  if (step == absl::ZeroDuration()) return absl::InvalidArgumentError("--step must be above zero");
  const int64_t steps = (last - first) / step + 2;
  std::set<absl::Time> times;
  std::set<std::string> sensors;
  for (const FileReading& row : file.rows) {
    times.insert(row.time);
    sensors.insert(row.sensor);
  }
  if (steps > kMostStepsPerReading * std::ssize(times)) {
    return absl::InvalidArgumentError(
        absl::StrCat(file.source.path, " runs from ", TimeText(first), " to ", TimeText(last),
                     ", which is ", steps - 1, " steps of ", flags.step, " with readings at only ",
                     times.size(), " times; correct a stray time, or give a longer --step"));
  }
  const int64_t most = std::max(kMostCellsAtOnce / std::ssize(sensors), kFewestStepsAtOnce);
  if (flags.window == 0) flags.window = static_cast<int>(std::min(steps, most));
  return absl::OkStatus();
}

// Starts a private server, loads the job's files into a model there, and hands over to `then`.
absl::Status WithLoadedFiles(
    const Invocation& invocation, FileJob job,
    absl::FunctionRef<absl::Status(const Client&, const ReadingsFileSummary&)> then) {
  ASSIGN_OR_RETURN(const std::vector<SourceFile> sources,
                   SourceFiles(job.ingest.files, job.ingest.covariates));
  ASSIGN_OR_RETURN(const auto server, PrivateServer::Start({"--device", job.device, "--threads",
                                                            absl::StrCat(job.threads)}));
  std::vector<WholeFile> files;
  SensorCollector sensors;
  for (const SourceFile& source : sources) {
    const bool names_sensors = source.covariate.empty() && job.create.files.nodes.empty();
    ASSIGN_OR_RETURN(files.emplace_back(),
                     ReadWhole(source, invocation.input, names_sensors ? &sensors : nullptr));
  }
  job.create.sensors = sensors.network();
  const std::span<const WholeFile> readings = std::span(files).first(job.ingest.files.size());
  const ReadingsFileSummary summary = SpanOf(readings);
  RETURN_IF_ERROR(PlanSteps(readings, summary, job.create));
  job.create.retrain_every = "0";
  job.create.allow_future = true;

  const Client client(server->address());
  RETURN_IF_ERROR(RunCreate(client, invocation, job.create));
  Uploader uploader(client, invocation.model);
  for (const WholeFile& file : files)
    RETURN_IF_ERROR(uploader.SendRows(file.source, file.rows, file.summary));
  RETURN_IF_ERROR(uploader.Finish());
  if (uploader.stored() == 0)
    return absl::InvalidArgumentError(
        "every value was refused; check the file's header and ids against the warnings above");
  files.clear();
  return then(client, summary);
}

}  // namespace

absl::Status RunFill(const Invocation& invocation, const FileJob& job, QueryFlags query) {
  return WithLoadedFiles(invocation, job,
                         [&](const Client& client, const ReadingsFileSummary& file) {
                           if (query.from.empty() && query.grid.empty())
                             query.from = TimeText(file.first_time);
                           if (query.to.empty() && query.horizon == 0)
                             query.to = TimeText(file.last_time);
                           RETURN_IF_ERROR(RunTrain(client, invocation));
                           return RunQuery(client, invocation, query);
                         });
}

absl::Status RunEvaluateFile(const Invocation& invocation, const FileJob& job,
                             const EvaluateFlags& flags) {
  return WithLoadedFiles(invocation, job, [&](const Client& client, const ReadingsFileSummary&) {
    return RunEvaluate(client, invocation, flags);
  });
}

}  // namespace stdgmrf
