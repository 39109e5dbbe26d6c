// Time zones by name, as the API and the command line write them.

#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/string_view.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "base/zone_links.h"

namespace stdgmrf {

// A name of the IANA database, such as Europe/Paris, or an offset, such as +08:00.
inline std::optional<absl::TimeZone> ZoneNamed(const std::string& name) {
  constexpr size_t kLongestName = 64;
  if (absl::Time midnight; name.size() == 6 && (name[0] == '+' || name[0] == '-')) {
    if (!absl::ParseTime("%Ez", name, &midnight, nullptr)) return std::nullopt;
    return absl::FixedTimeZone(static_cast<int>(-absl::ToUnixSeconds(midnight)));
  }
  // The library would open any path.
  const bool plain = std::ranges::all_of(name, [](char c) {
    return absl::ascii_isalnum(c) || c == '/' || c == '_' || c == '-' || c == '+';
  });
  absl::TimeZone zone;
  if (!plain || name.size() > kLongestName || !absl::ascii_isupper(name[0])) return std::nullopt;
  if (absl::LoadTimeZone(name, &zone)) return zone;

  absl::string_view links = kZoneLinks;
  const size_t link = links.find(" " + name + "=");
  if (link == absl::string_view::npos) return std::nullopt;
  links.remove_prefix(link + name.size() + 2);
  if (absl::LoadTimeZone(std::string(links.substr(0, links.find(' '))), &zone)) return zone;
  return std::nullopt;
}

// Without summer time.
inline absl::Duration StandardOffset(const absl::TimeZone& zone, int64_t year) {
  const auto in_month = [&](int month) {
    return zone.At(absl::FromCivil(absl::CivilDay(year, month, 1), zone)).offset;
  };
  return absl::Seconds(std::min(in_month(1), in_month(7)));
}

inline std::string ZoneName(const absl::TimeZone& zone) {
  const std::string name = zone.name();
  return name.starts_with("Fixed/") ? absl::FormatTime("%Ez", absl::UnixEpoch(), zone) : name;
}

}  // namespace stdgmrf
