#include "core/corrections/limits/only_limits.h"

#include <algorithm>
#include <cmath>

#include "core/data/neighbourhood.h"

namespace stdgmrf {

absl::Status OnlyLimits::Fit(const TrainingRecord& record) {
  if (record.use == FitUse::kStoredVersion || record.model.options().plain) return absl::OkStatus();
  for (int node = 0; node < record.model.architecture.network().nodes(); ++node) {
    if (GivesOnlyLimits(record.readings, node)) nodes_.push_back(node);
  }
  return absl::OkStatus();
}

void OnlyLimits::Apply(const SolvedModel& /*model*/, Estimates& estimates) const {
  const int steps = estimates.inputs.steps;
  for (const int node : nodes_) {
    for (int step = 0, next_value = 0; step < steps; ++step) {
      next_value = std::max(next_value, step - kNearbySteps);
      while (next_value < steps && !estimates.inputs.HasValue(next_value, node)) ++next_value;
      if (next_value < steps && next_value <= step + kNearbySteps) continue;
      const double sd = estimates.Standardised(step, node, /*with_noise=*/false).sd;
      const Gaussian reading = estimates.Standardised(step, node, /*with_noise=*/true);
      if (sd < 1) estimates.Correct(step, node, {reading.mean, reading.sd / sd});
    }
  }
}

}  // namespace stdgmrf
