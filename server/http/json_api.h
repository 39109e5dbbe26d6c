// The JSON API: arrays of flat rows, from the same code as the RPCs. openapi.yaml describes it.

#pragma once

#include <string>

#include "server/http/street_tiles.h"
#include "server/http/web_query.h"

namespace stdgmrf {

inline constexpr int64_t kMostJsonRows = 500'000;

// In json_models.cc.
std::string SettingsJson(const StreetTiles& tiles, bool may_invalidate);
absl::StatusOr<std::string> ModelsJson(Registry& registry);
absl::StatusOr<std::string> ModelJson(const WebCall& call);
absl::StatusOr<std::string> QuantitiesJson(const WebCall& call);

// In json_series.cc.
absl::StatusOr<std::string> SeriesJson(const WebCall& call);
absl::StatusOr<std::string> AveragesJson(const WebCall& call);

// In json_maps.cc.
absl::StatusOr<std::string> NetworkJson(const WebCall& call);
absl::StatusOr<std::string> GridJson(const WebCall& call);
absl::StatusOr<std::string> ScaleJson(const WebCall& call);

// In json_sensors.cc.
absl::StatusOr<std::string> SensorsJson(const WebCall& call);
absl::StatusOr<std::string> InvalidationsJson(const WebCall& call);
absl::StatusOr<std::string> InvalidateJson(const WebCall& call);

}  // namespace stdgmrf
