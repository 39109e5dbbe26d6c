// Writes in InfluxDB's line protocol, as Telegraf sends them. docs/feeds.md has the mapping.

#pragma once

#include <string>

#include "server/serving/registry.h"

namespace stdgmrf {

struct LineProtocolOutcome {
  int64_t accepted = 0;
  int64_t rejected = 0;
  std::string first_cause;
};

// `bucket` is MODEL or MODEL/FIELD. Bad lines are only counted, since a sender would repeat a
// batch that failed for ever.
absl::StatusOr<LineProtocolOutcome> WriteLineProtocol(Registry& registry, const std::string& bucket,
                                                      const std::string& precision,
                                                      absl::string_view lines);

}  // namespace stdgmrf
