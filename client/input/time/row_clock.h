// Turns the rows of a table into instants, by the zone that the file or the user names.

#pragma once

#include <set>
#include <string>
#include <utility>

#include "client/input/time/headed_times.h"
#include "client/input/time/row_calendar.h"
#include "client/input/time/zone_clues.h"

namespace stdgmrf {

struct RowTime {
  absl::Time time;
  std::optional<absl::Duration> utc_offset;  // Without one, the time was taken as UTC.
  bool date_alone = false;
};

class RowClock {
 public:
  RowClock(CsvTable& table, const TimeColumns& columns);

  // Call it for each row before Read(). Its faults are those of the whole file.
  absl::Status Settle();
  // The start of the row's period, or the epoch if the headings have the times. `sensor` tells the
  // two passes of a repeated hour apart.
  absl::StatusOr<RowTime> Read(const std::string& sensor);
  // The same for one of its cells, whose heading holds the rest of the time.
  absl::StatusOr<RowTime> Read(const std::string& sensor, const HeadedTimes& headed, size_t index);

 private:
  absl::StatusOr<RowTime> InstantOf(const CalendarTime& calendar, const std::string& sensor);
  // The time as it is written, for a message.
  std::string Text() const { return in_headings_ ? table_.header()[column_] : calendar_.Text(); }
  // For a time of day without an offset.
  std::optional<absl::TimeZone> Zone();
  absl::StatusOr<absl::Time> Occurrence(const WrittenTime& written, const std::string& sensor);

  CsvTable& table_;
  RowCalendar calendar_;
  TimeConventions conventions_;
  const bool in_headings_;
  int column_ = 0;  // Of the last cell that was read under a heading.
  std::optional<int> zone_column_;
  std::string zone_cell_;
  std::optional<ZoneClue> clue_;  // From a heading, or else from that cell.
  std::set<std::pair<absl::Time, std::string>> seen_once_;  // Only within repeated hours.
  bool noted_zone_ = false;
  bool recorded_ = false;
};

}  // namespace stdgmrf
