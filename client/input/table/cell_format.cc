#include "client/input/table/cell_format.h"

#include <array>
#include <charconv>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"

namespace stdgmrf {
namespace {

constexpr double kLastSerialDay = 2'950'000;  // Shortly before the year 10,000.
constexpr size_t kMostPaddedDigits = 20;

// Without literal text, colours and locales. An elapsed time, such as [h], stays.
std::string FormatSymbols(absl::string_view code) {
  std::string symbols;
  for (size_t i = 0; i < code.size() && code[i] != ';'; ++i) {
    const char c = absl::ascii_tolower(code[i]);
    if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else if (c == '"' || c == '[') {
      if (absl::StartsWithIgnoreCase(code.substr(i), "[h")) symbols.push_back('h');
      i = std::min(code.find(c == '"' ? '"' : ']', i + 1), code.size());
    } else {
      symbols.push_back(c);
    }
  }
  return symbols;
}

}  // namespace

CellFormat::CellFormat(absl::string_view code) {
  const std::string symbols = FormatSymbols(code);
  has_time_ = symbols.find_first_of("hs") != std::string::npos;
  // Beside hours or seconds, an m is for minutes.
  has_date_ = symbols.find_first_of(has_time_ ? "yd" : "ymd") != std::string::npos;
  has_fraction_ = absl::StrContains(symbols, "s.0");
  if (symbols.size() <= kMostPaddedDigits && symbols.find_first_not_of('0') == std::string::npos)
    padded_digits_ = static_cast<int>(symbols.size());
}

CellFormat CellFormat::BuiltIn(int id) {
  // Those from 27 to 36 and from 50 to 58 are East Asian.
  if ((id >= 18 && id <= 21) || id == 32 || id == 33 || (id >= 45 && id <= 47))
    return CellFormat("h:mm");
  if (id == 22) return CellFormat("d h:mm");
  const bool date = (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return date ? CellFormat("d") : CellFormat();
}

std::string CellFormat::Text(double number, bool from_1904) const {
  if ((has_date_ || has_time_) && number >= 0 && number < kLastSerialDay) {
    // Times that were filled down a column drift by some milliseconds.
    const absl::Duration unit = has_fraction_ ? absl::Milliseconds(1) : absl::Seconds(1);
    const absl::Duration since = absl::Floor(number * absl::Hours(24) + unit / 2, unit);
    // The count from 1900 has a 29 February that never was.
    const absl::CivilDay start =
        from_1904 ? absl::CivilDay(1904, 1, 1) : absl::CivilDay(1899, 12, number < 61 ? 31 : 30);
    const absl::Time time = absl::FromCivil(start, absl::UTCTimeZone()) + since;
    if (!has_date_ && since == absl::Hours(24)) return "24:00:00";
    // A format may hide a part that the number has.
    const char* format = !has_date_ && number < 1 ? "%H:%M:%E*S"
                         : has_time_ || since % absl::Hours(24) > absl::ZeroDuration()
                             ? "%E4Y-%m-%d %H:%M:%E*S"
                             : "%E4Y-%m-%d";
    return absl::FormatTime(format, time, absl::UTCTimeZone());
  }
  if (number == std::floor(number) && std::abs(number) < 1e15)
    return absl::StrFormat("%0*.0f", padded_digits_, number);
  std::array<char, 32> text = {};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr};
}

}  // namespace stdgmrf
