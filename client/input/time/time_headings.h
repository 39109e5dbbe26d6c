// What files call the columns of a time and of its parts.

#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "client/input/table/table_header.h"

namespace stdgmrf {

inline constexpr std::array kUsualStampNames = {"time", "timestamp", "datetime", "datetimebegin",
                                                "starttime"};
inline constexpr std::array kUsualDateNames = {"date", "day"};
// These could be words of a title.
inline constexpr std::array kRareStampNames = {"timestampstart",
                                               "createdat",
                                               "lastchanged",
                                               "lastupdated",
                                               "messdatum",
                                               "messdatumbeginn",
                                               "fromdate",
                                               "startdate",
                                               "datetimefrom",
                                               "start",
                                               "begin",
                                               "observationtime",
                                               "obstime",
                                               "validtime",
                                               "valid",
                                               "measuredat",
                                               "recordedat",
                                               "dateandtime",
                                               "ts",
                                               "epoch",
                                               "unixtime",
                                               "yyyymmdd",
                                               "yyyymm",
                                               "yearmonth",
                                               "month",
                                               "quarter",
                                               "week",
                                               "period",
                                               "zeitstempel",
                                               "tijd",
                                               "datum",
                                               "fecha",
                                               "fechahora",
                                               "dateheure",
                                               "horodatage"};
inline constexpr std::array kHourNames = {
    "hour",      "hr",         "hh",      "hhmm", "hhmmss", "hourminute", "hourofday",
    "timeofday", "hourending", "uhrzeit", "zeit", "stunde", "hora",       "heure"};
inline constexpr std::array kMinuteNames = {"minute", "min", "mn", "mm", "mi"};
inline constexpr std::array kSecondNames = {"second", "sec", "ss"};
inline constexpr std::array kMeridiemNames = {"ampm", "amorpm", "meridiem"};
inline constexpr std::array kYearNames = {"year", "yyyy", "yy", "yr", "jahr"};
inline constexpr std::array kQuarterNames = {"quarter", "qtr"};
inline constexpr std::array kWeekNames = {"week", "isoweek", "weekofyear"};
inline constexpr std::array kMonthNames = {"month", "mon", "mo", "mm", "monat"};
inline constexpr std::array kDayNames = {"day", "dd", "dy", "da", "dayofmonth", "tag"};
inline constexpr std::array kDayOfYearNames = {"doy",  "dayofyear", "julianday",
                                               "jday", "yday",      "jjj"};
inline constexpr std::array kZoneNames = {"tzcd", "tz", "timezone", "utcoffset"};
// Besides the usual names, no sensor is called so.
inline constexpr std::array kOtherTimeNames = {
    "todate",        "timestampend", "enddate",     "endtime",     "datetimeend", "datetimeto",
    "messdatumende", "createdat",    "lastchanged", "lastupdated", "year",        "month",
    "hour",          "minute",       "doy",         "dayofyear",   "weekday",     "dayofweek"};

// The headings without what they say about a zone: "Date GMT" and "date_local" are both "date".
class TimeHeadings {
 public:
  // The header must outlive it.
  explicit TimeHeadings(const Header& header);

  bool Is(int column, ColumnNames names) const { return IsAmong(bases_[column], names); }
  bool IsZoned(int column) const;

  // The column with the earliest of `names`, among those whose heading has a zone or has none, as
  // wanted, if there are such.
  std::optional<int> Find(ColumnNames names, bool zoned = true) const;

  // A short name such as "min" is a part of the time only next to the part before it.
  std::optional<int> After(std::optional<int> before, ColumnNames names) const;

 private:
  const Header& header_;
  std::vector<std::string> bases_;
};

// As pandas and R write the times of a table.
bool HasUnnamedIndex(const Header& header);

}  // namespace stdgmrf
