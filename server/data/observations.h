// Checks the observations that a client sends, before they are stored.

#pragma once

#include <string>
#include <vector>

#include "server/data/model_state.h"
#include "server/spec/model_spec.h"
#include "server/store/store.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

inline constexpr int kMostObservationsPerWrite = 1'000'000;
inline constexpr int kMostCovariates = 16;
inline constexpr int kMostRejectionsListed = 1'000;

absl::Status CheckNumbers(const StoredObservation& observation);
// Whether its sensor and its series can have such a value. A sensor that the specification lacks
// counts as a node.
absl::Status CheckKind(const ModelSpec& spec, const StoredObservation& observation);

// A day ahead of the clock or, if that is later, 24 steps beyond the readings, including those of
// this request that are themselves credible.
int64_t LatestCredibleTime(const ModelSpec& spec, const DataSummary& data, int64_t now,
                           const v1::WriteObservationsRequest& request);

// What a write may add to, and so register.
struct SeriesNames {
  std::vector<std::string> covariates;
  std::vector<std::string> quantities;
  absl::Status no_new_quantity;  // If there may be none, the reason.
  std::string no_new_sensor;     // Ends the message for an unknown one.
};

// Returns the good rows, and reports the bad ones in `response`. Appends their new names.
std::vector<StoredObservation> AcceptObservations(const ModelState& state,
                                                  const v1::WriteObservationsRequest& request,
                                                  int64_t latest_time, SeriesNames& names,
                                                  v1::WriteObservationsResponse& response);

v1::Relation ToMessage(Relation relation);

}  // namespace stdgmrf
