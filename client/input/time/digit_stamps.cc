#include "client/input/time/digit_stamps.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/input/table/cell_text.h"

namespace stdgmrf {
namespace {

constexpr size_t kFewestStampDigits = 6;

constexpr std::array<DigitPattern, 8> kDigitPatterns = {{{"YYYYMMDDhhmmss"},
                                                         {"YYYYjjjhhmmss"},
                                                         {""},
                                                         {"DDMMYYYYhhmmss", DateOrder::kDayFirst},
                                                         {"MMDDYYYYhhmmss", DateOrder::kMonthFirst},
                                                         {"YYMMDDhhmmss", DateOrder::kYearFirst},
                                                         {"DDMMYYhhmmss", DateOrder::kDayFirst},
                                                         {"MMDDYYhhmmss", DateOrder::kMonthFirst}}};

// Only lengths that fall between 1973 and 2128.
std::optional<CalendarTime> ParseEpoch(absl::string_view text) {
  const size_t digits = std::min(text.find('.'), text.size());
  const bool seconds = digits == 9 || (digits == 10 && text[0] == '1');
  const bool milliseconds = digits == 13 && text[0] <= '4';
  int64_t count = 0;
  if (!(seconds || milliseconds) || !IsDigits(text.substr(0, digits)) ||
      !absl::SimpleAtoi(text.substr(0, digits), &count)) {
    return std::nullopt;
  }
  double fraction = 0;
  if (text.find_first_not_of("0123456789", digits + 1) != absl::string_view::npos ||
      !absl::SimpleAtod(absl::StrCat("0", text.substr(digits)), &fraction)) {
    return std::nullopt;
  }
  absl::Duration since = (absl::Seconds(count) + absl::Nanoseconds(std::llround(1e9 * fraction))) /
                         (seconds ? 1 : 1000);
  const int64_t days = absl::IDivDuration(since, absl::Hours(24), &since);
  return CalendarTime{absl::CivilDay(1970) + days, since, absl::ZeroDuration()};
}

}  // namespace

bool DigitPattern::has_short_year() const { return std::ranges::count(letters, 'Y') == 2; }

std::optional<CalendarTime> ParseDigits(absl::string_view text, DigitPattern pattern) {
  if (pattern.is_epoch()) return ParseEpoch(text);
  std::string digits(text);
  // Germany's weather service writes 2024030114:50.
  if (digits.size() == 13 && digits[10] == ':') digits.erase(10, 1);
  const absl::string_view letters = pattern.letters;
  const size_t size = digits.size();
  if (size < kFewestStampDigits || size > letters.size() || !IsDigits(digits) ||
      (size < letters.size() && letters[size] == letters[size - 1]))
    return std::nullopt;
  const auto field = [&](char letter, int absent) {
    const size_t start = letters.find(letter);
    return start < size ? std::stoi(digits.substr(start, letters.rfind(letter) + 1 - start))
                        : absent;
  };
  const int year = pattern.has_short_year() ? FullYear(field('Y', 0)) : field('Y', 0);
  // Until 2030, no recent count of seconds starts like a year since 1900.
  if (!IsLikelyYear(year) || (!pattern.has_short_year() && year < 1900 && ParseEpoch(text)))
    return std::nullopt;
  const std::optional<absl::CivilDay> date = absl::StrContains(letters, 'j')
                                                 ? DayOfYear(year, field('j', 0))
                                                 : RealDay(year, field('M', 0), field('D', 1));
  if (!date) return std::nullopt;
  const size_t hour = letters.find('h');
  return hour < size ? AtTimeOfDay(*date, digits.substr(hour)) : CalendarTime{*date};
}

std::vector<DigitPattern> DigitPatternsOf(absl::string_view text, DateOrder order) {
  std::vector<DigitPattern> found;
  const bool known = order != DateOrder::kUnknown;
  for (const DigitPattern& pattern : kDigitPatterns) {
    const bool ordered = pattern.order != DateOrder::kUnknown;
    if (!ParseDigits(text, pattern) || (known && ordered && pattern.order != order)) continue;
    // An order is never needed for a month or an epoch, so one that is given speaks against them.
    const bool preferred = known && ordered && !found.empty() &&
                           (text.size() == kFewestStampDigits || found[0].is_epoch());
    if (known || !ordered || found.empty() || !found.back().is_epoch())
      found.insert(preferred ? found.begin() : found.end(), pattern);
  }
  return found;
}

}  // namespace stdgmrf
