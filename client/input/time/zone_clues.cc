#include "client/input/time/zone_clues.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/time_zones.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

struct ZoneAbbreviation {
  absl::string_view text;
  std::optional<double> hours;  // None if it stands for several zones.
};

constexpr std::array<ZoneAbbreviation, 31> kZoneAbbreviations = {
    {{"EST", -5},  {"EDT", -4},  {"CDT", -5},  {"MST", -7},   {"MDT", -6},    {"PST", -8},
     {"PDT", -7},  {"AKST", -9}, {"AKDT", -8}, {"HST", -10},  {"WET", 0},     {"WEST", 1},
     {"CET", 1},   {"CEST", 2},  {"MEZ", 1},   {"MESZ", 2},   {"EET", 2},     {"EEST", 3},
     {"JST", 9},   {"KST", 9},   {"AWST", 8},  {"ACST", 9.5}, {"ACDT", 10.5}, {"AEST", 10},
     {"AEDT", 11}, {"NZST", 12}, {"NZDT", 13}, {"CST", {}},   {"AST", {}},    {"BST", {}},
     {"IST", {}}}};

// One for each common rule.
constexpr std::array kSummerTimeZones = {
    "Europe/London",      "Europe/Berlin",    "Europe/Athens",       "America/New_York",
    "America/Chicago",    "America/Denver",   "America/Los_Angeles", "America/Anchorage",
    "America/Halifax",    "America/St_Johns", "America/Santiago",    "Australia/Sydney",
    "Australia/Adelaide", "Pacific/Auckland", "Asia/Jerusalem",      "Atlantic/Azores"};

// Such as -04:00, +0530 or +8, at the start of the text.
std::optional<absl::TimeZone> LeadingOffset(absl::string_view text) {
  std::string offset(text.substr(0, text.find_first_not_of("0123456789:", 1)));
  if (offset.empty() || (offset[0] != '+' && offset[0] != '-')) return std::nullopt;
  if (offset.size() == 2 || offset.size() == 4 || offset.find(':') == 2) offset.insert(1, "0");
  const absl::StatusOr<absl::TimeZone> zone = ParseZone(offset);
  return zone.ok() ? std::optional(*zone) : std::nullopt;
}

std::optional<ZoneClue> UniversalClueIn(const std::string& text) {
  const std::string capitals = absl::AsciiStrToUpper(text);
  const size_t start = std::min(capitals.find("UTC"), capitals.find("GMT"));
  if (start == std::string::npos) return std::nullopt;
  std::string rest = capitals.substr(start + 3);
  std::erase(rest, ' ');
  if (rest.starts_with("\xe2\x88\x92")) rest.replace(0, 3, "-");
  const bool shifted =
      rest.size() > 1 && (rest[0] == '+' || rest[0] == '-') && absl::ascii_isdigit(rest[1]);
  // A fraction of an hour, as in UTC+5.5, is not read.
  const bool fraction = shifted && rest.find('.') < 4;
  if (fraction) return ZoneClue{text.substr(start)};
  return ZoneClue{text.substr(start), shifted ? LeadingOffset(rest) : absl::UTCTimeZone(), true};
}

}  // namespace

std::optional<ZoneClue> ZoneClueIn(const std::string& text, bool american) {
  for (const absl::string_view word :
       absl::StrSplit(text, absl::ByAnyChar(" ,()[]"), absl::SkipEmpty())) {
    const std::optional<absl::TimeZone> zone =
        absl::StrContains(word, '/') ? ZoneNamed(std::string(word)) : std::nullopt;
    if (zone) return ZoneClue{std::string(word), zone, true};
  }
  if (std::optional<ZoneClue> clue = UniversalClueIn(text)) return clue;
  std::optional<ZoneClue> clue;
  for (const absl::string_view word :
       absl::StrSplit(text, absl::ByAnyChar(" ,()[]/_"), absl::SkipEmpty())) {
    if (const auto zone = LeadingOffset(word)) return ZoneClue{std::string(word), zone, true};
    const auto* const known = std::ranges::find(kZoneAbbreviations, word, &ZoneAbbreviation::text);
    if (known == kZoneAbbreviations.end()) continue;
    if (clue) return ZoneClue{absl::StrCat(clue->text, "/", word)};
    std::optional<double> hours = known->hours;
    if (american && (word == "CST" || word == "AST")) hours = word == "CST" ? -6 : -4;
    clue = {std::string(word)};
    if (hours) clue->zone = ZoneAtOffset(absl::Hours(*hours));
  }
  return clue;
}

std::optional<absl::TimeZone> ZoneWithOffsets(const std::vector<OffsetAtTime>& offsets) {
  if (std::ranges::adjacent_find(offsets, std::not_equal_to(), &OffsetAtTime::offset) ==
      offsets.end())
    return std::nullopt;
  for (const char* name : kSummerTimeZones) {
    const std::optional<absl::TimeZone> zone = ZoneNamed(name);
    const auto agrees = [&](const OffsetAtTime& at_time) {
      return absl::Seconds(zone->At(at_time.time).offset) == at_time.offset;
    };
    if (zone && std::ranges::all_of(offsets, agrees)) return zone;
  }
  return std::nullopt;
}

}  // namespace stdgmrf
