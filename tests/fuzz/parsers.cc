#include "tests/fuzz/parsers.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/stamp_jitter.h"
#include "base/step_inference.h"
#include "client/input/layout/network_files.h"
#include "client/input/layout/readings_file.h"
#include "client/input/time/holidays.h"
#include "client/input/time/time_format.h"
#include "client/input/time/times.h"
#include "stdgmrf/v1/inspection.pb.h"
#include "tests/support/zip_bytes.h"

namespace stdgmrf {
namespace {

// Whatever is read as a time can be written, and reads back the same.
bool RoundTrips(absl::Time time) {
  const google::protobuf::Timestamp message = TimestampOf(time);
  const absl::StatusOr<WrittenTime> again = ParseWrittenTime(FormatTimestamp(message));
  return again.ok() && TimestampOf(again->time).SerializeAsString() == message.SerializeAsString();
}

bool NamesTheFile(const absl::Status& status) {
  return status.ok() || absl::StrContains(status.message(), "/proc/self/fd/");
}

// Each leading line that starts with one of these signs is a flag's text.
void TakeFlags(std::string& text, InputOptions& options) {
  for (size_t end = 0; (end = text.find('\n')) != std::string::npos && end > 1;
       text.erase(0, end + 1)) {
    const std::string flag = text.substr(1, end - 1);
    if (text[0] == '\1' && CheckTimeFormat(flag).ok()) options.time_format = flag;
    if (text[0] == '\2' && flag != "...") SplitRow(flag, ',', options.columns);
    if (text[0] == '\3') options.ignored_columns.push_back(flag);
    if (text[0] == '\4') options.value_columns.push_back(flag);
    if (text[0] == '\5') options.node_columns.push_back(flag);
    if (text[0] == '\6') options.headings = static_cast<HeadingsMean>(flag.size() % 6);
    if (text[0] == '\7') options.marks.push_back(flag), options.decimal_marks = ",";
    if (text[0] == '\16') options.filled_down.push_back(flag);
    if (text[0] == '\17') options.time_parts.push_back("30m=" + flag);
    if (text[0] == '\20') options.month_names.assign(12, flag);
    if (text[0] < '\1' || (text[0] > '\7' && text[0] < '\16') || text[0] > '\20') return;
  }
}

}  // namespace

bool ExerciseParsers(std::span<const uint8_t> input) {
  if (input.empty()) return true;
  InputOptions options;
  options.times.date_order = static_cast<DateOrder>(input[0] % 4);
  options.repeated_hour = static_cast<RepeatedHour>(input[0] / 4 % 4);
  if ((input[0] & 16) != 0) options.times.zone = *ParseZone("Europe/Paris");
  if ((input[0] & 32) != 0) options.where = {"unit!=x"};
  if ((input[0] & 64) != 0) options.sensor_id = "one";
  std::string text(input.begin() + 1, input.end());
  TakeFlags(text, options);
  v1::Inspection inspection;
  options.inspection = &inspection;

  const absl::StatusOr<WrittenTime> time = ParseWrittenTime(text, options.times);
  bool sound = !time.ok() || RoundTrips(time->time);
  if (const auto duration = ParseWrittenDuration(text); duration.ok()) {
    sound =
        sound &&
        ParseWrittenDuration(FormatWrittenDuration(*duration)).value_or(absl::InfiniteDuration()) ==
            *duration;
  }

  if (const auto step = ParseStepLength(text); step.ok())
    sound = sound &&
            ParseStepLength(FormatStepLength(*step)).value_or(StepLength{.months = -1}) == *step;

  // Random bytes would never pass an archive's checksum.
  const std::string bytes = (input[0] & 128) == 0   ? text
                            : text.starts_with('<') ? WorkbookBytes({{"sheet", text}})
                                                    : ZipBytes({{"member", text}});
  const int file = memfd_create("input", 0);
  if (write(file, bytes.data(), bytes.size()) != std::ssize(bytes)) std::abort();
  const std::string path = absl::StrCat("/proc/self/fd/", file);
  std::vector<FileReading> rows;
  SensorCollector sensors;
  const auto summary = ReadReadings(
      path, options, [&](const FileReading& row) { return rows.push_back(row), absl::OkStatus(); },
      [&](const absl::Status& fault) {
        return sound = sound && NamesTheFile(fault), absl::OkStatus();
      },
      &sensors);
  sound = sound && NamesTheFile(summary.status());
  for (const FileReading& row : rows) sound = sound && RoundTrips(row.time);
  if (summary.ok() && !rows.empty()) {
    TimesBySensor times(2);
    for (const FileReading& row : rows)
      times[row.sensor == rows[0].sensor ? 0 : 1].push_back(row.time);
    const InferredSteps steps =
        InferSteps(times, summary->first_utc_offset.value_or(absl::ZeroDuration()),
                   options.times.zone)
            .value_or(InferredSteps{{absl::Hours(1)}});
    sound = sound && steps.step.Mean() > absl::ZeroDuration();
    StampJitter jitter(TimeGrid(steps.step, steps.zone, steps.origin), rows.size());
    for (const FileReading& row : rows) jitter.See(row.sensor, row.time);
    for (const FileReading& row : rows)
      sound = sound && jitter.Meant(row.sensor, row.time) >= row.time;
  }
  for (const NetworkFiles& files :
       {NetworkFiles{.nodes = path}, {.edges = path}, {.composites = path}}) {
    sound = sound && NamesTheFile(ReadNetwork(files, options).status());
  }
  sound = sound && NamesTheFile(ReadHolidays(path, options).status());
  close(file);
  return sound;
}

}  // namespace stdgmrf

// libFuzzer's entry point.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (!stdgmrf::ExerciseParsers({data, size})) std::abort();
  return 0;
}
