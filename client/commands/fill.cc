#include "absl/functional/function_ref.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "client/commands/file_moves.h"
#include "client/commands/kind_notes.h"
#include "client/commands/model_calendar.h"
#include "client/commands/private_server.h"
#include "client/commands/problem_notes.h"
#include "client/commands/quantity_flags.h"
#include "client/commands/step_plan.h"
#include "client/commands/uploader.h"

namespace stdgmrf {
namespace {

// Before the work starts, since a slip would otherwise show only after the training.
absl::Status CheckQuantitiesExist(const WholeFiles& files, const QuantityFlags& flags,
                                  const std::string& wanted) {
  v1::Model model;
  RETURN_IF_ERROR(ApplyQuantityFlags(flags, model));
  if (!wanted.empty() && wanted != kAllQuantities) model.add_quantities()->set_name(wanted);
  for (const v1::Quantity& quantity : model.quantities()) {
    if (std::ranges::count(files.quantities, quantity.name()) > 0) continue;
    return absl::InvalidArgumentError(absl::StrCat("the files have no quantity ",
                                                   Excerpt(quantity.name()), "; they have ",
                                                   absl::StrJoin(files.quantities, ", ")));
  }
  return absl::OkStatus();
}

// Nothing is stored yet, so any fault is an error, and can simply be corrected.
absl::StatusOr<WholeFiles> ReadJobFiles(const FileJob& job, const InputOptions& options) {
  constexpr int kMostShown = 10;
  int64_t skipped = 0;
  const auto on_fault = [&](const absl::Status& fault) {
    if (!options.skip_bad_rows) {
      return NamesAFlag(fault.message())
                 ? fault
                 : absl::InvalidArgumentError(absl::StrCat(
                       fault.message(), ". To pass over such rows, give --skip-bad-rows"));
    }
    if (++skipped <= kMostShown) options.on_note(absl::StrCat("passing over ", fault.message()));
    return absl::OkStatus();
  };
  absl::StatusOr<WholeFiles> files = WholeFiles::Read(job, options, on_fault);
  if (skipped > kMostShown)
    options.on_note(absl::StrCat("passed over ", skipped, " rows or cells in all"));
  return files;
}

// Starts a private server, loads the job's files into a model there, and hands over to `then`,
// which will ask for `quantity`, and for no later time than the files have if `within_files`.
absl::Status WithLoadedFiles(
    Invocation& invocation, FileJob job, const std::string& quantity, bool within_files,
    absl::FunctionRef<absl::Status(const Client&, const ReadingsFileSummary&, const TableShape&)>
        then) {
  ASSIGN_OR_RETURN(const auto server, PrivateServer::Start({"--device", job.device, "--threads",
                                                            absl::StrCat(job.threads)}));
  ASSIGN_OR_RETURN(WholeFiles files, ReadJobFiles(job, invocation.input));
  invocation.input = NetworkOptions(job, invocation.input);
  job.create.sites = files.summary.sites;
  job.create.sensors = files.sensors;
  job.create.quantities.names = files.quantities;
  RETURN_IF_ERROR(CheckQuantitiesExist(files, job.create.quantities, quantity));
  if (quantity.empty() && files.quantities.size() > 1 &&
      files.quantities[0] != kDefaultQuantityName) {
    invocation.input.on_note(
        absl::StrCat("of ", absl::StrJoin(files.quantities, ", "),
                     ", the answer is about the first; --quantity names another"));
  }
  const bool infers_step = job.create.step.empty();
  RETURN_IF_ERROR(PlanSteps(files, invocation.input, job.create));
  job.create.retrain_every = "0";
  job.create.allow_future = true;
  // Nothing would use the forecasts' fit. A counter's last reading only begins a step.
  const bool levels = job.create.quantities.kinds.empty();
  if (within_files && levels && EndsWithReadings(files)) job.create.options.add_without("forecast");

  const Client client(server->address());
  RETURN_IF_ERROR(RunCreate(client, invocation, job.create));
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model));
  SettleStamps(StepsOf(model), invocation.input, files);
  if (infers_step && model.quantities(0).kind() <= v1::READING_KIND_LEVEL)
    NoteSharedSteps(StepsOf(model), invocation.input, files);
  for (const std::string& note : KindNotes(model, StepsOf(model), files)) {
    invocation.input.on_note(note);
    invocation.kind_in_doubt = true;
  }
  RETURN_IF_ERROR(
      FollowMoves(client, invocation, files.summary.stays, /*made_for_these_files=*/true));
  Uploader uploader(client, model);
  for (const WholeFile& file : files.files)
    RETURN_IF_ERROR(uploader.SendRows(file.source, file.rows, file.summary));
  RETURN_IF_ERROR(uploader.Finish());
  if (uploader.stored() == 0) {
    return absl::InvalidArgumentError(
        "every value was refused; check the ids against the warnings above. If a file has one "
        "sensor, name that with --sensor-id");
  }
  TableShape shape = ShapeOf(model, files);
  if (!quantity.empty() && quantity != files.quantities[0]) {
    std::tie(files.summary.first_time, files.summary.last_time) = TimesOfReadings(files);
    if (shape.headings.size() > 1 && quantity != kAllQuantities) shape.headings.back() = quantity;
    if (files.main_count < files.files.size()) shape.sensors.clear();
  }
  files.files.clear();
  RETURN_IF_ERROR(then(client, files.summary, shape));
  if (uploader.refused() == 0) return absl::OkStatus();
  return absl::AbortedError(absl::StrCat("the answer leaves out ", uploader.refused(),
                                         " refused values; the warnings above say why"));
}

// Trains on the job's files, and asks `question` about all their times unless told otherwise.
absl::Status AnswerFromFiles(Invocation invocation, const FileJob& job, QueryFlags query,
                             decltype(RunQuery)* question) {
  return WithLoadedFiles(
      invocation, job, query.quantity, !query.has_end() && query.horizon == 0,
      [&](const Client& client, const ReadingsFileSummary& file, const TableShape& shape) {
        if (query.from.empty() && query.during.empty() && query.grid.empty())
          query.from = FormatTimestamp(file.first_time);
        if (!query.has_end() && query.horizon == 0) query.to = FormatTimestamp(file.last_time);
        query.shape = shape;
        if (!query.nodes.empty() || !query.labels.empty() || !query.at.empty() ||
            !query.places.empty() || !query.grid.empty())
          query.shape.sensors.clear();
        RETURN_IF_ERROR(RunTrain(client, invocation));
        RETURN_IF_ERROR(question(client, invocation, query));
        return NoteProblems(client, invocation, query);
      });
}

}  // namespace

absl::Status RunFill(const Invocation& invocation, const FileJob& job, QueryFlags query) {
  return AnswerFromFiles(invocation, job, std::move(query), RunQuery);
}

absl::Status RunReportFile(const Invocation& invocation, const FileJob& job, QueryFlags query) {
  // A slip would otherwise show only after the training.
  RETURN_IF_ERROR(ReportRuleOf(query).status());
  return AnswerFromFiles(invocation, job, std::move(query), RunReport);
}

absl::Status RunEvaluateFile(const Invocation& given, const FileJob& job,
                             const EvaluateFlags& flags) {
  Invocation invocation = given;
  return WithLoadedFiles(invocation, job, flags.quantity, /*within_files=*/false,
                         [&](const Client& client, const ReadingsFileSummary&, const TableShape&) {
                           return RunEvaluate(client, invocation, flags);
                         });
}

}  // namespace stdgmrf
