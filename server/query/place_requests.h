// Validates the places and grids that a query asks for, and finds the nodes around them.

#pragma once

#include "server/query/estimate_rows.h"

namespace stdgmrf {

inline constexpr int kMostPlaces = 100'000;

// Empty if the query is about nodes.
absl::StatusOr<std::vector<NamedPlace>> PlacesOf(const ModelSpec& spec,
                                                 const v1::QueryPosteriorRequest& request);

// Finds their kriging weights, as a job, since each place is compared with every node.
absl::Status LocatePlaces(const Scope& scope, std::span<NamedPlace> places);

// Says which of the located places lack a site feature that the model uses; or, without places,
// which of the scope's unread nodes do.
std::vector<std::string> FeatureNotes(const Scope& scope, std::span<const NamedPlace> places);

}  // namespace stdgmrf
