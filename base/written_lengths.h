// Reads lengths of time as people write them, in a flag or in a URL.

#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "base/time_grid.h"

namespace stdgmrf {

// Such as 90s, 5m, 1h30m, 1d or 2w.
inline std::optional<absl::Duration> WrittenDuration(absl::string_view text) {
  constexpr absl::Duration kDay = absl::Hours(24);
  absl::Duration duration;
  bool parsed = false;
  if (const bool days = absl::ConsumeSuffix(&text, "d"); days || absl::ConsumeSuffix(&text, "w")) {
    double count = 0;
    parsed = absl::SimpleAtod(text, &count);
    duration = kDay * count * (days ? 1 : 7);
  } else {
    if (absl::EndsWith(text, "min")) text.remove_suffix(2);
    parsed = absl::ParseDuration(text, &duration);
  }
  if (parsed && duration >= absl::ZeroDuration() && duration <= 3'650'000 * kDay) return duration;
  return std::nullopt;
}

// The same, or calendar months such as 1mo, 1q or 1y.
inline std::optional<StepLength> WrittenStepLength(absl::string_view text) {
  constexpr int kMostMonths = 1200;
  for (const auto& [unit, months] : {std::pair("mo", 1), {"q", 3}, {"y", 12}}) {
    absl::string_view number = text;
    if (int count = 0; absl::ConsumeSuffix(&number, unit) &&
                       std::ranges::all_of(number, absl::ascii_isdigit) &&
                       absl::SimpleAtoi(number, &count) && count <= kMostMonths / months)
      return StepLength{.months = count * months};
  }
  const std::optional<absl::Duration> duration = WrittenDuration(text);
  return duration ? std::optional(StepLength{*duration}) : std::nullopt;
}

}  // namespace stdgmrf
