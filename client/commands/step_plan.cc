#include "client/commands/step_plan.h"

#include <algorithm>
#include <limits>
#include <map>
#include <set>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/stamp_jitter.h"
#include "base/status_macros.h"
#include "base/step_inference.h"
#include "base/time_zones.h"
#include "client/commands/model_calendar.h"

namespace stdgmrf {
namespace {

// A longer file is learned from its last stretch of this size, and solved a stretch at a time.
constexpr int64_t kMostCellsAtOnce = 4'000'000;
constexpr int64_t kFewestStepsAtOnce = 24;
// Far emptier than this, a file has a stray time or the wrong step.
constexpr int64_t kMostStepsPerReading = 1000;

std::string InputName(const WholeFiles& files) {
  return files.main_count > 1 ? "the input" : files.files[0].source.path;
}

absl::Status InferStepFlags(const WholeFiles& files, const InputOptions& options,
                            CreateFlags& flags) {
  TimesBySensor times;
  std::unordered_map<std::string, size_t> numbers;
  for (const WholeFile& file : files.main()) {
    for (const FileReading& row : file.rows) {
      // The steps are the first quantity's.
      if (!row.quantity.empty()) continue;
      const size_t number = numbers.try_emplace(row.sensor, numbers.size()).first->second;
      times.resize(numbers.size());
      times[number].push_back(row.time);
    }
  }
  std::optional<absl::TimeZone> zone = options.times.zone;
  if (!zone && (zone = ZoneWithOffsets(files.summary.offsets))) {
    options.on_note(absl::StrCat("the offsets change as those of ", ZoneName(*zone),
                                 " do, so its days are used; --timezone names another"));
  }
  const std::optional<InferredSteps> inferred =
      InferSteps(times, files.summary.first_utc_offset.value_or(absl::ZeroDuration()), zone);
  if (!inferred) {
    return absl::InvalidArgumentError(
        InputName(files) + " has readings at only one time, so give the step, such as --step 1h");
  }
  flags.step = FormatStepLength(inferred->step);
  flags.zone = inferred->zone;
  if (flags.step_origin.empty()) flags.step_origin = FormatTimestamp(inferred->origin);
  return absl::OkStatus();
}

}  // namespace

std::pair<absl::Time, absl::Time> TimesOfReadings(const WholeFiles& files) {
  std::pair times(files.summary.first_time, files.summary.last_time);
  for (const WholeFile& file : files.files) {
    if (file.source.role != SourceFile::Role::kAlso) continue;
    for (const FileReading& row : file.rows)
      times = {std::min(times.first, row.time), std::max(times.second, row.time)};
  }
  return times;
}

bool EndsWithReadings(const WholeFiles& files) {
  const absl::Time last = TimesOfReadings(files).second;
  std::set<std::string> read;
  for (const WholeFile& file : files.files) {
    for (const FileReading& row : file.rows) {
      if (row.time == last && file.source.has_readings()) read.insert(row.quantity);
    }
  }
  return read.size() == files.quantities.size();
}

absl::Status PlanSteps(const WholeFiles& files, const InputOptions& options, CreateFlags& flags) {
  const auto has_first = [](const WholeFile& file) {
    return std::ranges::any_of(file.rows,
                               [](const FileReading& row) { return row.quantity.empty(); });
  };
  if (std::ranges::none_of(files.main(), has_first)) {
    return absl::InvalidArgumentError(absl::StrCat(InputName(files), " has no values of ",
                                                   Excerpt(files.quantities[0]),
                                                   "; leave that quantity out"));
  }
  if (flags.step.empty()) RETURN_IF_ERROR(InferStepFlags(files, options, flags));
  ASSIGN_OR_RETURN(const StepLength step, ParseStepLength(flags.step));
  if (step == StepLength()) return absl::InvalidArgumentError("--step must be above zero");
  const auto [first, last] = TimesOfReadings(files);
  const int64_t steps = (last - first) / step.Mean() + 2;
  std::set<absl::Time> times;
  std::unordered_set<std::string> sensors;
  for (const WholeFile& file : files.files) {
    if (!file.source.has_readings()) continue;
    for (const FileReading& row : file.rows) {
      times.insert(times.end(), row.time);
      sensors.insert(row.sensor);
    }
  }
  if (steps > kMostStepsPerReading * std::ssize(times)) {
    return absl::InvalidArgumentError(absl::StrCat(
        InputName(files), " runs from ", FormatTimestamp(first), " to ", FormatTimestamp(last),
        ", which is ", steps - 1, " steps of ", flags.step, " with readings at only ", times.size(),
        " times; correct a stray time, or give a longer --step"));
  }
  const int64_t most = std::max(
      kMostCellsAtOnce / std::ssize(sensors) / std::ssize(files.quantities), kFewestStepsAtOnce);
  if (flags.window == 0) flags.window = static_cast<int>(std::min(steps, most));
  return absl::OkStatus();
}

void SettleStamps(const TimeGrid& steps, const InputOptions& options, WholeFiles& files) {
  int64_t moved = 0;
  ReadingsFileSummary& all = files.summary;
  absl::Time first = absl::InfiniteFuture();
  for (WholeFile& file : files.files) {
    StampJitter jitter(steps, std::numeric_limits<size_t>::max());
    for (const FileReading& row : file.rows) jitter.See(row.Series(), row.time);
    absl::Time first_written = absl::InfiniteFuture();
    absl::Time first_meant = absl::InfiniteFuture();
    for (FileReading& row : file.rows) {
      first_written = std::min(first_written, row.time);
      const absl::Time meant = jitter.Meant(row.Series(), row.time);
      moved += meant != std::exchange(row.time, meant) ? 1 : 0;
      first_meant = std::min(first_meant, meant);
      if (file.source.role == SourceFile::Role::kMain)
        all.last_time = std::max(all.last_time, meant);
    }
    // Rows without a value may come before the first reading.
    if (file.source.role == SourceFile::Role::kMain)
      first = std::min(
          first, file.summary.first_time < first_written ? file.summary.first_time : first_meant);
  }
  all.first_time = first;
  if (moved > 0) options.on_note(JitterNote(moved));
}

TableShape ShapeOf(const v1::Model& model, const WholeFiles& files) {
  constexpr size_t kRowsToJudgeBy = 1000;
  const ReadingsFileSummary& summary = files.summary;
  TableShape shape = {summary.headings, summary.sensors, summary.dates_alone};
  const TimeGrid steps = StepsOf(model);
  const absl::TimeZone zone = ZoneNamed(model.time_zone()).value_or(absl::UTCTimeZone());
  const std::vector<FileReading>& rows = files.files[0].rows;
  const size_t stride = rows.size() / kRowsToJudgeBy + 1;
  for (const int next : {0, 1}) {
    std::map<int64_t, size_t> counts;
    for (size_t i = 0; i < rows.size(); i += stride) {
      const int64_t start = steps.StartOf(steps.StepOf(absl::ToUnixMicros(rows[i].time)) + next);
      const int64_t seconds = zone.At(rows[i].time).cs - zone.At(absl::FromUnixMicros(start)).cs;
      if (5 * stride * ++counts[seconds] < 4 * rows.size()) continue;
      shape.stamp_offset = absl::Seconds(seconds);
      shape.stamp_shift = next == 1 ? steps.length() : StepLength();
      return shape;
    }
  }
  return shape;
}

void NoteSharedSteps(const TimeGrid& steps, const InputOptions& options, const WholeFiles& files) {
  std::map<std::string, std::vector<int64_t>> by_sensor;
  for (const WholeFile& file : files.main()) {
    for (const FileReading& row : file.rows)
      by_sensor[row.Series()].push_back(absl::ToUnixMicros(row.time));
  }
  int64_t shared = 0;
  std::string example;
  for (auto& [sensor, times] : by_sensor) {
    std::ranges::sort(times);
    int64_t step = steps.StepOf(times[0]);
    for (size_t i = 1; i < times.size(); ++i) {
      const int64_t last_step = std::exchange(step, steps.StepOf(times[i]));
      if (times[i] == times[i - 1] || step != last_step) continue;
      if (shared++ == 0)
        example = absl::StrCat(Excerpt(sensor.substr(0, sensor.find('\n'))), " at ",
                               FormatTimestamp(absl::FromUnixMicros(times[i])));
    }
  }
  if (shared == 0) return;
  options.on_note(absl::StrCat(
      "with steps of ", FormatStepLength(steps.length()), ", ", shared,
      " of the readings share a step with an earlier one, and are averaged with it, as is that of ",
      example, "; a shorter --step keeps them apart"));
}

}  // namespace stdgmrf
