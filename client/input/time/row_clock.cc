#include "client/input/time/row_clock.h"

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "base/time_zones.h"

namespace stdgmrf {
namespace {

// A month that ends on 31 January includes that day.
CalendarTime PastMonthsEnd(CalendarTime stamp, StepLength lag) {
  if (!stamp.time_of_day && lag.months > 0 && (stamp.date + 1).day() == 1) ++stamp.date;
  return stamp;
}

}  // namespace

RowClock::RowClock(CsvTable& table, const TimeColumns& columns)
    : table_(table),
      calendar_(table, columns),
      conventions_(table.options().times),
      in_headings_(columns.in_headings) {
  for (const std::optional<int> column : {columns.clock, columns.stamp, columns.minute}) {
    if (column && !clue_) clue_ = ZoneClueIn(table.header()[*column]);
  }
  // The USGS's column gives each row's offset. Another may only say where the sensor is.
  if (columns.zone && !clue_ &&
      (!conventions_.zone || table.columns().plain[*columns.zone] == "tzcd"))
    zone_column_ = columns.zone;
}

absl::Status RowClock::Settle() {
  RETURN_IF_ERROR(calendar_.Settle());
  if (zone_column_ && table_.Text(*zone_column_) != zone_cell_) {
    zone_cell_ = table_.Text(*zone_column_);
    const bool usgs = table_.columns().plain[*zone_column_] == "tzcd";
    clue_ = ZoneClueIn(zone_cell_, usgs).value_or(ZoneClue{zone_cell_});
    clue_->certain = clue_->zone.has_value();
  }
  if (!clue_ || clue_->zone || table_.options().times.zone) return absl::OkStatus();
  const absl::StatusOr<CalendarTime> time = calendar_.Read();
  if (!time.ok() || time->utc_offset || !time->time_of_day) return absl::OkStatus();
  return table_.Error(absl::StrCat(
      Excerpt(clue_->text),
      " does not name one time zone; give --timezone, such as Europe/Paris or +08:00"));
}

std::optional<absl::TimeZone> RowClock::Zone() {
  const std::optional<absl::TimeZone>& given = table_.options().times.zone;
  const bool from_file = clue_ && (clue_->certain || !given);
  if (!std::exchange(noted_zone_, true)) {
    if (from_file && zone_column_) {
      table_.Note(
          absl::StrCat("times are read in the zones of column ", table_.Headings({*zone_column_})));
    } else if (from_file && clue_->zone && clue_->zone != absl::UTCTimeZone()) {
      table_.Note(absl::StrCat("times are read in ", ZoneName(*clue_->zone),
                               ", as their heading says",
                               clue_->certain ? "" : "; --timezone names another"));
    } else if (!from_file && !given) {
      table_.Note(absl::StrCat("times without a zone are read as UTC; --timezone names another",
                               conventions_.date_zone
                                   ? ", such as the model's " + ZoneName(*conventions_.date_zone)
                                   : ""));
    }
  }
  return from_file ? clue_->zone : given;
}

absl::StatusOr<absl::Time> RowClock::Occurrence(const WrittenTime& written,
                                                const std::string& sensor) {
  if (!written.second_occurrence) return written.time;
  const RepeatedHour rule = table_.options().repeated_hour;
  if (rule == RepeatedHour::kRefuse) {
    return table_.Error(absl::StrCat(
        Excerpt(Text()), " occurs twice in ", conventions_.zone->name(),
        ", when the clocks go back; give --repeated-hour first, second or file-order"));
  }
  const bool again = !seen_once_.emplace(written.time, sensor).second;
  const bool second = rule == RepeatedHour::kSecond || (rule == RepeatedHour::kFileOrder && again);
  return second ? *written.second_occurrence : written.time;
}

absl::StatusOr<RowTime> RowClock::Read(const std::string& sensor) {
  if (in_headings_) return RowTime{absl::UnixEpoch()};
  ASSIGN_OR_RETURN(const CalendarTime calendar, calendar_.Read());
  return InstantOf(PastMonthsEnd(calendar, table_.options().stamp_lag), sensor);
}

absl::StatusOr<RowTime> RowClock::Read(const std::string& sensor, const HeadedTimes& headed,
                                       size_t index) {
  column_ = headed.columns[index];
  ASSIGN_OR_RETURN(const CalendarTime row, in_headings_ ? CalendarTime() : calendar_.Read());
  if (const std::optional<CalendarTime> time = headed.Complete(row, index)) {
    // Under months, the lag only says which year a row is named after.
    const StepLength lag =
        headed.meaning == HeadingsMean::kMonth ? StepLength() : table_.options().stamp_lag;
    return InstantOf(PastMonthsEnd(*time, lag), sensor);
  }
  return table_.Error(absl::StrCat(
      headed.meaning == HeadingsMean::kDay ? "its month has no day " : "there is no such day in ",
      table_.Headings({headed.columns[index]}), "; if ",
      Excerpt(table_.Text(headed.columns[index])), " means no reading, give --missing ",
      ShellWord(table_.Text(headed.columns[index]))));
}

absl::StatusOr<RowTime> RowClock::InstantOf(const CalendarTime& calendar,
                                            const std::string& sensor) {
  const InputOptions& options = table_.options();
  const bool date_alone = !calendar.time_of_day;
  conventions_.zone = date_alone || calendar.utc_offset ? options.times.zone : Zone();
  const absl::StatusOr<WrittenTime> written = InZone(calendar, conventions_);
  if (!written.ok()) return table_.Error(written.status().message());
  ASSIGN_OR_RETURN(absl::Time time, Occurrence(*written, sensor));
  if (options.stamp_lag != StepLength()) {
    const std::optional<absl::TimeZone>& zone = ZoneFor(calendar, conventions_);
    time = Shifted(time, options.stamp_lag, -1,
                   zone.value_or(ZoneAtOffset(written->utc_offset.value_or(absl::ZeroDuration()))));
  }
  if (!std::exchange(recorded_, true)) {
    const std::optional<absl::TimeZone>& zone = ZoneFor(calendar, conventions_);
    table_.Record("times", absl::StrCat(Excerpt(Text()), " is ", FormatTimestamp(time)),
                  options.time_format.empty() ? "the form of its cells" : "--time-format");
    table_.Record("zone",
                  calendar.utc_offset ? "each time's own"
                  : zone              ? ZoneName(*zone)
                                      : "UTC",
                  calendar.utc_offset          ? "the times name it"
                  : !zone                      ? "nothing names one"
                  : zone == options.times.zone ? "--timezone"
                                               : "a heading or a column names it");
  }
  return RowTime{time, written->utc_offset, date_alone};
}

}  // namespace stdgmrf
