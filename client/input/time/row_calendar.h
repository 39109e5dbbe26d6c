// Puts the time columns of a table's row together as a date and a time of day.

#pragma once

#include <string>

#include "client/input/time/clock_numbers.h"
#include "client/input/time/time_columns.h"
#include "client/input/time/times.h"

namespace stdgmrf {

class RowCalendar {
 public:
  RowCalendar(CsvTable& table, TimeColumns columns);

  // Call it for each row before Read(). Fails if the row could be read in two ways, and no row of
  // the file says which.
  absl::Status Settle();
  absl::StatusOr<CalendarTime> Read();

  // The row's time as it is written, for a message.
  std::string Text() const;

 private:
  // With any month in English; and of a span, the start.
  std::string Cell(const CsvTable& row, int column) const;
  // The row's time, if all its columns together have the form of --time-format.
  std::optional<CalendarTime> ByFormat() const;
  // A whole stamp in the clock's column stands alone.
  std::optional<int> StampColumn(const CsvTable& row) const;
  absl::Status SettleSpans();
  absl::Status SettleDigits(int column);
  absl::Status SettleDateOrder(int column);
  absl::StatusOr<CalendarTime> ReadStamp(const std::string& text) const;
  absl::Status Unreadable(absl::string_view cause) const;
  std::optional<CalendarTime> DateFromParts() const;
  std::optional<CalendarTime> WithClock(absl::CivilDay date) const;

  CsvTable& table_;
  TimeColumns columns_;
  TimeConventions conventions_;
  bool spans_settled_ = false;
  std::optional<int> column_of_spans_;
  std::optional<DigitPattern> digits_;
  bool serial_dates_ = false;
  std::optional<ClockForm> clock_form_;
  bool has_read_ = false;
};

}  // namespace stdgmrf
