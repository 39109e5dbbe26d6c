// The stored form of the corrections at the end of a record: the live edge's, and the forecast's.

#pragma once

#include <optional>

#include "core/adjust/forecast.h"
#include "core/adjust/live_edge.h"
#include "stdgmrf/storage/v1/storage.pb.h"

namespace stdgmrf {

void WriteLiveFit(const LiveFit& fit, storage::v1::StoredLiveFit& stored);
void WriteForecastFit(const ForecastFit& fit, storage::v1::StoredForecastFit& stored);

// Nothing if it is damaged. An import may bring anything, and the core trusts a fit.
std::optional<LiveFit> ReadLiveFit(const storage::v1::StoredLiveFit& stored, int nodes);
std::optional<ForecastFit> ReadForecastFit(const storage::v1::StoredForecastFit& stored, int nodes);

}  // namespace stdgmrf
