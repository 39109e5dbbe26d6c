#include "client/input/time/clock_numbers.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// A live pipe is not kept waiting for more.
constexpr int kMostClockRowsOfPipe = 50;

struct ClockNumbers {
  void See(const std::string& text, double number) {
    const double hundredths = 100 * (number - std::floor(number));
    digits = std::max(digits, std::min(text.find_first_of(".,"), text.size()));
    least = std::min(least, number);
    most = std::max(most, number);
    fractions = fractions || hundredths > 0;
    like_minutes =
        like_minutes && hundredths < 59.5 && std::abs(hundredths - std::round(hundredths)) < 1e-6;
    quarters = quarters && std::fmod(hundredths, 25) == 0;
  }

  ClockForm Form() const {
    if (digits > 4) return ClockForm::kHoursMinutesSeconds;
    if (digits > 2 || most > 24) return ClockForm::kHoursMinutes;
    return like_minutes && !quarters ? ClockForm::kHoursDotMinutes : ClockForm::kHours;
  }

  // The length of the day's periods, if the numbers count them. The day on which the clocks go back
  // has an hour's more.
  std::optional<absl::Duration> Period() const {
    for (const int in_an_hour : {1, 2, 4}) {
      if (digits <= 2 && !fractions && least <= 1 && most > 24 &&
          std::abs(most - 24 * in_an_hour) <= in_an_hour)
        return absl::Hours(1) / in_an_hour;
    }
    return std::nullopt;
  }

  size_t digits = 0;
  double least = HUGE_VAL;
  double most = 0;
  bool fractions = false;
  bool like_minutes = true;  // Whether every fraction is from .00 to .59.
  bool quarters = true;
};

}  // namespace

std::optional<double> PlainNumber(const std::string& text) {
  double number = 0;
  if (text.find_first_not_of("0123456789.,") != std::string::npos ||
      !absl::SimpleAtod(absl::StrReplaceAll(text, {{",", "."}}), &number))
    return std::nullopt;
  return number;
}

absl::StatusOr<ClockForm> ClockFormOf(CsvTable& table, int column) {
  const std::string heading = Alphanumeric(table.header()[column]);
  if (absl::StrContains(heading, "hhmmss")) return ClockForm::kHoursMinutesSeconds;
  if (absl::StrContains(heading, "hhmm")) return ClockForm::kHoursMinutes;
  ClockNumbers seen;
  const auto see = [&](const CsvTable& row) {
    if (const std::optional<double> number = PlainNumber(row.Text(column)))
      seen.See(row.Text(column), *number);
  };
  see(table);
  int rows = 0;
  RETURN_IF_ERROR(table.LookAhead([&](CsvTable& ahead) {
    see(ahead);
    return table.can_reopen() || ++rows < kMostClockRowsOfPipe;
  }));
  const ClockForm form = seen.Form();
  const std::string name = table.Headings({column});
  if (const std::optional<absl::Duration> period = seen.Period(); period && table.can_reopen()) {
    const std::string length = absl::FormatDuration(*period);
    const std::string part = absl::StrCat("--time-part ", length, "=");
    return table.Error(absl::StrCat(
        "column ", name, " runs to ", seen.most, "; if it numbers the day's periods, give ",
        table.Flag(part.c_str(), column), seen.least == 0 ? "" : " --stamps-end " + length,
        ". If it counts minutes, give ", table.Flag("--time-part 1m=", column)));
  }
  if (form == ClockForm::kHours && seen.fractions && seen.most < 1) {
    // A pipe's first rows may all lie in the first hour.
    if (!table.can_reopen()) {
      return table.Error(absl::StrCat(
          "column ", name, " could hold fractions of a day or of an hour; give it as a file"));
    }
    table.Note(absl::StrCat("in column ", name, ", 0.5 is read as 12:00"));
    return ClockForm::kDayFraction;
  }
  if (form != ClockForm::kHours || seen.fractions) {
    const char* example = form == ClockForm::kHours             ? "13.5"
                          : form == ClockForm::kHoursDotMinutes ? "13.30"
                          : form == ClockForm::kHoursMinutes    ? "1330"
                                                                : "133000";
    table.Note(absl::StrCat("in column ", name, ", ", example, " is read as 13:30"));
  } else if (seen.least == 1 && seen.most == 24 && table.options().stamp_lag == StepLength()) {
    table.Note("its hours run from 1 to 24; if they mark the hour's end, add --stamps-end 1h");
  }
  return form;
}

std::optional<absl::Duration> TimeOfDayOf(double number, ClockForm form) {
  if (number > 240'000) return std::nullopt;
  if (form == ClockForm::kHours) {
    // 0.17 stands for ten minutes, and 0.0167 for one.
    const double minutes = std::round(60 * number);
    if (number > 24) return std::nullopt;
    return std::abs(minutes / 60 - number) < 0.005 ? absl::Minutes(minutes)
                                                   : absl::Seconds(std::round(3600 * number));
  }
  if (form != ClockForm::kHoursDotMinutes && number != std::floor(number)) return std::nullopt;
  const int64_t packed = std::llround(number * (form == ClockForm::kHoursDotMinutes ? 10'000
                                                : form == ClockForm::kHoursMinutes  ? 100
                                                                                    : 1));
  const int64_t minute = packed / 100 % 100;
  const int64_t second = packed % 100;
  if (packed > 240'000 || minute > 59 || second > 59) return std::nullopt;
  return absl::Hours(packed / 10'000) + absl::Minutes(minute) + absl::Seconds(second);
}

}  // namespace stdgmrf
