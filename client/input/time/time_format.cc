#include "client/input/time/time_format.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <ctime>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/input/table/cell_text.h"
#include "client/input/time/time_spans.h"
#include "client/input/time/times.h"
#include "client/input/time/zone_clues.h"

namespace stdgmrf {
namespace {

constexpr absl::Duration kOneDay = absl::Hours(24);

struct Epoch {
  absl::Duration unit;
  CalendarTime start;
};

std::optional<Epoch> EpochOf(const std::string& format) {
  const std::pair<std::string, std::string> sides =
      absl::StrSplit(format, absl::MaxSplits(" since ", 1));
  const std::optional<CalendarTime> start = ParseCalendarTime(sides.second, DateOrder::kUnknown);
  for (const auto& [name, unit] : {std::pair("days", kOneDay),
                                   {"hours", absl::Hours(1)},
                                   {"minutes", absl::Minutes(1)},
                                   {"seconds", absl::Seconds(1)},
                                   {"milliseconds", absl::Milliseconds(1)},
                                   {"microseconds", absl::Microseconds(1)},
                                   {"nanoseconds", absl::Nanoseconds(1)}}) {
    if (start && sides.first == name) return Epoch{unit, *start};
  }
  return std::nullopt;
}

// 0.08333 days is 02:00. It is the roundest time that its last digit allows, unless it is a whole
// minute as it stands.
absl::Duration Meant(absl::Duration written, absl::Duration last_digit) {
  const auto rounded = [&](absl::Duration unit) { return absl::Floor(written + unit / 2, unit); };
  const auto allows = [&](absl::Duration unit, absl::Duration doubt) {
    return absl::AbsDuration(rounded(unit) - written) <= doubt + absl::Microseconds(10);
  };
  if (allows(absl::Minutes(1), absl::ZeroDuration())) return rounded(absl::Minutes(1));
  for (const absl::Duration unit : {absl::Hours(1), absl::Minutes(1)}) {
    if (allows(unit, last_digit / 2)) return rounded(unit);
  }
  // Times that were filled down a column drift by some milliseconds.
  return rounded(absl::Seconds(1));
}

std::optional<CalendarTime> ParseCount(const std::string& text, const Epoch& epoch) {
  absl::Duration since = epoch.start.time_of_day.value_or(absl::ZeroDuration());
  bool whole_days = epoch.unit == kOneDay && !epoch.start.time_of_day;
  for (const absl::string_view word : absl::StrSplit(text, ' ')) {
    const std::string number = absl::StrReplaceAll(word, {{",", "."}});
    const size_t point = number.find('.');
    int64_t whole = 0;
    double count = 0;
    if (absl::SimpleAtoi(number, &whole)) {
      since += whole * epoch.unit;
      continue;
    }
    if (!IsNumber(number) || !absl::SimpleAtod(number, &count)) return std::nullopt;
    whole_days = false;
    const int decimals =
        point == std::string::npos ? 0 : static_cast<int>(number.size() - point - 1);
    since += epoch.unit > absl::Seconds(1)
                 ? Meant(count * epoch.unit, epoch.unit * std::pow(10, -decimals))
                 : absl::Floor(count * epoch.unit + absl::Nanoseconds(500), absl::Microseconds(1));
  }
  if (!(absl::AbsDuration(since) < 3'000'000 * kOneDay)) return std::nullopt;
  const absl::Duration days = absl::Floor(since, kOneDay);
  const absl::CivilDay date = epoch.start.date + days / kOneDay;
  if (!RealDay(static_cast<int>(date.year()), date.month(), date.day())) return std::nullopt;
  return CalendarTime{date, whole_days ? std::nullopt : std::optional(since - days),
                      epoch.start.utc_offset};
}

std::optional<CalendarTime> ParseDecimalYear(const std::string& text) {
  double years = 0;
  if (!absl::SimpleAtod(absl::StrReplaceAll(text, {{",", "."}}), &years) ||
      !(years >= 2 && years < 9998))
    return std::nullopt;
  const absl::CivilYear year(static_cast<int>(years));
  const int64_t length = absl::CivilDay(year + 1) - absl::CivilDay(year);
  return ParseCount(
      absl::StrCat(std::llround((years - std::floor(years)) * 1440 * static_cast<double>(length))),
      {absl::Minutes(1), {absl::CivilDay(year)}});
}

bool HasAnyField(const std::string& format, absl::string_view letters) {
  return std::ranges::any_of(letters, [&](char letter) {
    return absl::StrContains(format, std::string{'%', letter});
  });
}

// What a format has besides strptime's own fields.
struct ExtraFields {
  absl::Duration more;
  std::string zone;
};

// Takes them out of the text and the format, from the left, since strptime must find each one's
// place in the text.
ExtraFields TakeExtraFields(std::string& text, std::string& format) {
  constexpr const char* kDigits = "0123456789";
  ExtraFields extra;
  for (size_t at = format.find_first_of("%*"); at != std::string::npos;
       at = format.find_first_of("%*", at)) {
    const std::string field = format.substr(at, format[at] == '*' ? 1 : 2);
    std::tm unused = {};
    const bool is_extra = field == "*" || field == "%f" || field == "%Z" || field == "%H";
    const char* rest =
        is_extra ? strptime(text.c_str(), format.substr(0, at).c_str(), &unused) : nullptr;
    const size_t start = rest == nullptr ? text.size() : rest - text.c_str();
    if (field == "%H" && text.compare(start, 2, "24") == 0) {
      text.replace(start, 2, "00");
      extra.more += kOneDay;
    }
    if (rest == nullptr || field == "%H") {
      at += field.size();
      continue;
    }
    const std::string next = format.substr(at + field.size(), 1);
    const size_t end = field == "%f"   ? text.find_first_not_of(kDigits, start)
                       : field == "%Z" ? text.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ", start)
                                       : text.find_first_of(next == "%" ? kDigits : next, start);
    const std::string part = text.substr(start, end - start);
    double fraction = 0;
    if (field == "%f" && absl::SimpleAtod("0." + part, &fraction))
      extra.more += absl::Microseconds(std::llround(1e6 * fraction));
    if (field == "%Z") extra.zone = part;
    // A space keeps the numbers on its two sides apart.
    text.replace(start, part.size(), " ");
    format.replace(at, field.size(), " ");
  }
  return extra;
}

std::optional<CalendarTime> AnyInstant(const std::string& text, const InputOptions& options) {
  if (!options.time_format.empty()) {
    const std::optional<CalendarTime> time = ParseByFormat(text, options.time_format);
    if (time || !options.beside_main_files) return time;
  }
  if (IsSerialDate(text)) return ParseByFormat(text, kSerialDateFormat);
  for (const DateOrder order :
       {DateOrder::kDayFirst, DateOrder::kMonthFirst, DateOrder::kYearFirst}) {
    if (const auto time = ParseStamp(text, {.date_order = order}); time.ok()) return *time;
  }
  return std::nullopt;
}

}  // namespace

absl::Status CheckTimeFormat(const std::string& format) {
  if (format == "years" || EpochOf(format) || HasAnyField(format, "YyFDcxs"))
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      "it needs a year, as in \"%d.%m.%Y %H:%M\", or a start, as in \"seconds since 2024-03-01\"");
}

std::optional<CalendarTime> ParseByFormat(std::string text, std::string format) {
  if (format == "years") return ParseDecimalYear(text);
  if (absl::StrContains(format, " since ")) {
    const std::optional<Epoch> epoch = EpochOf(format);
    return epoch ? ParseCount(text, *epoch) : std::nullopt;
  }
  const auto [more, zone] = TakeExtraFields(text, format);
  std::tm parts = {.tm_mday = HasAnyField(format, "j") ? 0 : 1};
  if (strptime(text.c_str(), format.c_str(), &parts) != text.c_str() + text.size())
    return std::nullopt;
  const std::optional<absl::CivilDay> date =
      RealDay(parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday);
  const absl::Duration time =
      absl::Hours(parts.tm_hour) + absl::Minutes(parts.tm_min) + absl::Seconds(parts.tm_sec) + more;
  if (!date || time > kOneDay) return std::nullopt;
  CalendarTime written = {*date};
  if (HasAnyField(format, "HIklTRrcXs")) written.time_of_day = time;
  if (HasAnyField(format, "zs")) written.utc_offset = absl::Seconds(parts.tm_gmtoff);
  // An abbreviation that stands for several zones is left to --timezone.
  if (const std::optional<ZoneClue> clue = ZoneClueIn(zone == "Z" ? "UTC" : zone);
      clue && clue->zone)
    written.utc_offset = absl::Seconds(clue->zone->At(absl::UnixEpoch()).offset);
  return written;
}

std::string WithEnglishMonths(const std::string& text, const InputOptions& options) {
  if (options.month_names.empty()) return text;
  std::array<std::pair<absl::string_view, absl::string_view>, 12> names;
  for (size_t month = 0; month < names.size(); ++month)
    names[month] = {options.month_names[month], kMonthsInEnglish[month].substr(0, 3)};
  return absl::StrReplaceAll(text, names);
}

bool IsSerialDate(const std::string& text) {
  const std::string days = text.substr(0, text.find_first_of(".,"));
  return days.size() == 5 && IsDigits(days) && days >= "20000" && days < "55000" && IsNumber(text);
}

std::optional<CalendarTime> AnyStamp(const std::string& written, const InputOptions& options) {
  if (!HasDigit(written)) return std::nullopt;
  const std::string text = WithEnglishMonths(written, options);
  if (const std::optional<CalendarTime> time = AnyInstant(text, options)) return time;
  // Two numbers, such as 2001-2002, may as well name a link of a network.
  const std::string start = SpanStart(text);
  return start == text || IsNumber(start) ? std::nullopt : AnyInstant(start, options);
}

bool IsWrittenClock(const std::string& text) {
  const std::string start = SpanStart(text);
  return !IsNumber(start) && AtTimeOfDay({}, start);
}

bool IsWrittenDate(const std::string& text, const InputOptions& options) {
  return !IsNumber(text) && IsStamp(text, options);
}

}  // namespace stdgmrf
