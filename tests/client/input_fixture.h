// A fixture that reads text through the real file readers.

#pragma once

#include <unistd.h>

#include <array>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/step_inference.h"
#include "client/input/layout/network_files.h"
#include "client/input/layout/readings_file.h"
#include "client/input/time/times.h"
#include "tests/support/matchers.h"
#include "tests/support/temp_directory.h"

namespace stdgmrf {

class InputTest : public testing::Test {
 protected:
  // Each reading as "time sensor value". The first fault is the error.
  absl::StatusOr<std::vector<std::string>> Read(const std::string& content,
                                                InputOptions options = {}) {
    std::vector<std::string> lines;
    rows_.clear();
    const auto keep = [&](const FileReading& row) {
      rows_.push_back(row);
      lines.push_back(
          absl::StrCat(FormatTimestamp(TimestampOf(row.time)), " ", row.sensor, " ", row.value));
      return absl::OkStatus();
    };
    notes_.clear();
    sensors_ = {};
    options.on_note = [&](const std::string& note) { notes_ += note; };
    std::string path = directory_.Write("r.csv", content);
    std::array<int, 2> ends = {-1, -1};
    if (piped_ && pipe(ends.data()) == 0 && write(ends[1], content.data(), content.size()) > 0) {
      path = absl::StrCat("/proc/self/fd/", ends[0]);
    }
    // The reader opens the pipe anew, which needs a writer, and the end comes once there is none.
    options.on_idle = [&] { return close(std::exchange(ends[1], -1)), absl::OkStatus(); };
    const auto summary = ReadReadings(
        path, options, keep, [](const absl::Status& fault) { return fault; }, &sensors_);
    for (const int end : ends) close(end);
    if (!summary.ok()) return summary.status();
    summary_ = *summary;
    return lines;
  }

  // For one sensor that reads at these times.
  InferredSteps StepsOf(const std::vector<std::string>& times,
                        const std::optional<absl::TimeZone>& zone = std::nullopt) {
    std::string content = "time,a\n";
    for (const std::string& time : times) content += time + ",1\n";
    Must(Read(content, {.times = {.zone = zone}}));
    TimesBySensor read(1);
    for (const FileReading& row : rows_) read[0].push_back(row.time);
    return InferSteps(read, summary_.first_utc_offset.value_or(absl::ZeroDuration()), zone)
        .value_or(InferredSteps{});
  }

  // Those of the readings, in order, parted by spaces.
  std::string TimesOf(const std::string& content, const InputOptions& options = {}) {
    if (const absl::Status status = Read(content, options).status(); !status.ok())
      return status.ToString();
    return absl::StrJoin(rows_, " ", [](std::string* out, const FileReading& row) {
      *out += absl::FormatTime("%Y-%m-%dT%H:%M", row.time, absl::UTCTimeZone());
    });
  }

  absl::StatusOr<v1::Network> NetworkOf(const std::string& nodes, const std::string& edges = "") {
    return ReadNetwork(
        {directory_.Write("n.csv", nodes), edges.empty() ? "" : directory_.Write("e.csv", edges)},
        {});
  }

  static SensorFinder Network(const std::vector<std::string>& ids) {
    v1::Network network;
    for (const std::string& id : ids) network.add_sensors()->set_id(id);
    return SensorLookup([network] { return network; });
  }

  TempDirectory directory_;
  bool piped_ = false;  // For content that fits a pipe.
  std::string notes_;
  SensorCollector sensors_;
  std::vector<FileReading> rows_;
  ReadingsFileSummary summary_;
};

}  // namespace stdgmrf
