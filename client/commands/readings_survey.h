// What some readings amount to: whose they are, where they have gaps, and which look like codes.
// It follows a stream, in memory that does not grow with the count of readings.

#pragma once

#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "base/time_grid.h"
#include "stdgmrf/v1/inspection.pb.h"

namespace stdgmrf {

class ReadingsSurvey {
 public:
  explicit ReadingsSurvey(const TimeGrid& steps) : steps_(steps) {}

  void See(const std::string& sensor, const std::string& quantity, absl::Time time, double value);

  // Sets all but the tables, the notes and the faults. `first_quantity` is for readings of none.
  void Describe(const std::string& first_quantity, v1::Inspection& inspection) const;
  // The same in one line, with the headings of the columns that were `left_out`.
  std::string Line(const std::string& first_quantity,
                   const std::vector<std::string>& left_out) const;
  // If most steps have one reading, whose stamp lies well after the step's start.
  std::optional<std::string> OffsetNote() const;

 private:
  struct Tally {
    double value = HUGE_VAL;
    uint32_t count = 0;
  };
  // The two lowest different values.
  using Lowest = std::array<Tally, 2>;

  struct Series {
    std::string sensor;
    std::string quantity;
    uint32_t count = 0;
    Lowest low;
    Lowest negated_high;
    absl::flat_hash_map<int64_t, uint64_t> steps;  // A bit for each that has a reading, by block.
  };

  static void Count(double value, Lowest& lowest);
  static void AddCodes(const Series& series, std::map<double, uint32_t>& codes);
  void DescribeGaps(const Series& series, v1::Inspection::Series& described) const;

  TimeGrid steps_;
  std::vector<Series> series_;
  absl::flat_hash_map<std::string, size_t> numbers_;
  size_t blocks_ = 0;
  absl::Time first_ = absl::InfiniteFuture();
  absl::Time last_ = absl::InfinitePast();
  int64_t count_ = 0;
  int64_t shared_ = 0;  // Readings in a step that had one.
  int64_t late_ = 0;
  int64_t equally_late_ = 0;
  absl::Time first_late_;
  int64_t first_lateness_ = 0;
};

// Such as `2 sensors ("a", "b") of quantity "pm"`, with only the first few named.
std::string SensorsText(const v1::Inspection& inspection);
// Empty if there are none.
std::string CodesNote(const v1::Inspection& inspection);

}  // namespace stdgmrf
