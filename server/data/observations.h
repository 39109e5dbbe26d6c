// Checks the observations that a client sends, before they are stored.

#pragma once

#include <string>
#include <vector>

#include "server/spec/model_spec.h"
#include "server/store/store.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

inline constexpr int kMostObservationsPerWrite = 1'000'000;
inline constexpr int kMostCovariates = 16;
inline constexpr int kMostRejectionsListed = 1'000;

absl::Status CheckNumbers(const StoredObservation& observation);

// A day ahead of the clock or, if that is later, 24 steps beyond the readings, including those of
// this request that are themselves credible.
int64_t LatestCredibleTime(const ModelSpec& spec, const DataSummary& data, int64_t now,
                           const v1::WriteObservationsRequest& request);

// Returns the good rows, and reports the bad ones in `response`. Appends new names to `covariates`.
std::vector<StoredObservation> AcceptObservations(const ModelSpec& spec,
                                                  const v1::WriteObservationsRequest& request,
                                                  int64_t latest_time,
                                                  std::vector<std::string>& covariates,
                                                  v1::WriteObservationsResponse& response);

}  // namespace stdgmrf
