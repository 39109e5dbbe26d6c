// What a file says about its time zone, outside its stamps.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace stdgmrf {

struct ZoneClue {
  std::string text;                    // As it was written.
  std::optional<absl::TimeZone> zone;  // None if that could be several.
  // An abbreviation such as CET is often meant to include summer time, so --timezone overrules it.
  bool certain = false;
};

// In a heading or a cell: UTC, GMT-04:00, +08:00, Europe/Paris, or an abbreviation such as EDT.
// With `american`, CST and AST are those of North America.
std::optional<ZoneClue> ZoneClueIn(const std::string& text, bool american = false);

struct OffsetAtTime {
  absl::Time time;
  absl::Duration offset;
};

// A zone with summer time that has all these offsets, if they are not all the same.
std::optional<absl::TimeZone> ZoneWithOffsets(const std::vector<OffsetAtTime>& offsets);

}  // namespace stdgmrf
