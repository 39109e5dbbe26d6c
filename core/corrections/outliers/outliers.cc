#include "core/corrections/outliers/outliers.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {

absl::Status Outliers::Fit(const TrainingRecord& record) {
  active_ = record.use != FitUse::kStoredVersion && record.model.options().has_volatility();
  return absl::OkStatus();
}

void Outliers::Apply(const SolvedModel& /*model*/, Estimates& estimates) const {
  constexpr double kUsualMiss = 3;  // In sd.
  if (!active_) return;
  estimates.pins_held_values = true;
  for (int step = 0; step < estimates.inputs.steps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node) {
      if (!estimates.inputs.HasBareValue(step, node)) continue;
      Gaussian estimate = estimates.Standardised(step, node, /*with_noise=*/true);
      // An onset raises the volatility, which would then excuse it.
      estimate.sd /= std::max(estimates.SdFactor(estimates.Cell(step, node)), 1.0F);
      const double reading = estimates.inputs.At(step, node).value;
      double miss = std::abs(reading - estimate.mean) / estimate.sd;
      if (miss < kUsualMiss / 2) continue;
      // A floor or a logarithm can make the miss larger in the readings' unit.
      const ValueTransform transform = estimates.TransformAt(step, node);
      const Marginal reported = transform.Describe(estimate.mean, estimate.sd, 0);
      miss = std::fmax(miss, std::abs(transform.Inverse(reading) - reported.mean) / reported.sd);
      if (miss <= kUsualMiss) continue;
      estimates.pull.resize(estimates.moments.mean.size());
      estimates.pull[estimates.Cell(step, node)] =
          static_cast<float>(std::min(miss / kUsualMiss - 1, 1.0));
    }
  }
}

}  // namespace stdgmrf
