// Validates the places and grids that a query asks for.

#pragma once

#include "server/query/estimate_rows.h"

namespace stdgmrf {

inline constexpr int kMostPlaces = 100'000;

// Empty if the query is about nodes.
absl::StatusOr<std::vector<NamedPlace>> PlacesOf(const ModelSpec& spec,
                                                 const v1::QueryPosteriorRequest& request);

}  // namespace stdgmrf
