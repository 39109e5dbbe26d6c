#include "tests/fuzz/parsers.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/input/network_files.h"
#include "client/input/stamp_jitter.h"
#include "client/input/step_inference.h"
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

}  // namespace

bool ExerciseParsers(std::span<const uint8_t> input) {
  if (input.empty()) return true;
  InputOptions options;
  options.times.date_order = static_cast<DateOrder>(input[0] % 4);
  options.repeated_hour = static_cast<RepeatedHour>(input[0] / 4 % 4);
  if ((input[0] & 16) != 0) options.times.zone = *ParseZone("Europe/Paris");
  if ((input[0] & 32) != 0) options.where = {"unit!=x"};
  if ((input[0] & 64) != 0) options.sensor_id = "one";
  const std::string text(input.begin() + 1, input.end());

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
    const InferredSteps steps =
        InferSteps(rows, *summary, options.times.zone).value_or(InferredSteps{{absl::Hours(1)}});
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
  close(file);
  return sound;
}

}  // namespace stdgmrf

// libFuzzer's entry point.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (!stdgmrf::ExerciseParsers({data, size})) std::abort();
  return 0;
}
