#include "core/screen/review.h"

#include <algorithm>
#include <cmath>

#include "base/check.h"
#include "core/backend/host_threads.h"
#include "core/data/error_codes.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

// In sd. A stuck run is already improbable in itself, so less condemns it.
constexpr double kStuckResidual = 3;
constexpr double kSuspectResidual = 6;
constexpr double kSpikeResidual = 8;
constexpr double kSpikeOverUsual = 5;
// A sudden but lasting change gives two like residuals in a row, whereas a spike stands out.
constexpr double kSideLobe = 0.85;

// Compared in the readings' unit, and without a floor, since a transform hides negative values.
// A reading at a bound may stand for any value beyond it, unless it is an error code.
bool IsBorneOut(Gaussian prediction, const ValueTransform& transform, double value, Fault fault) {
  const double z = fault == Fault::kStuck ? kStuckResidual : kSuspectResidual;
  const double lower = transform.Unbounded().Inverse(prediction.mean - z * prediction.sd);
  const double upper = transform.Unbounded().Inverse(prediction.mean + z * prediction.sd);
  const ValueRange range = transform.range;
  if (range.Clamp(value) != value && IsErrorCode(value)) return false;
  return range.Clamp(value) >= range.Clamp(lower) && range.Clamp(value) <= range.Clamp(upper);
}

// A stuck value is right now and then by chance, so a reading that is refuted also holds down the
// nearby ones of its run. Values out of range are judged one by one.
std::vector<Fault> RefutedSuspects(const SuspectRules& rules, const Readings& readings,
                                   const Estimates& estimates, const std::vector<Fault>& faults) {
  std::vector<Fault> refuted(faults.size());
  for (int step = 0; step < readings.steps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node) {
      const size_t cell = readings.Index(step, node);
      const Fault fault = faults[cell];
      if (fault == Fault::kNone ||
          (!rules.IsLearnedCode(readings.value[cell]) &&
           IsBorneOut(estimates.Standardised(step, node, /*with_noise=*/true),
                      estimates.TransformAt(step, node), readings.value[cell], fault)))
        continue;
      const int reach = fault == Fault::kOutOfRange ? 0 : kRunSteps;
      for (const int direction : {-1, 1}) {
        for (int other = step;
             std::abs(other - step) <= reach && other >= 0 && other < readings.steps &&
             faults[readings.Index(other, node)] == fault;
             other += direction)
          refuted[readings.Index(other, node)] = fault;
      }
    }
  }
  return refuted;
}

// The leave-one-out prediction's error and sd, for a reading that the estimates have seen.
Gaussian LeaveOneOutError(const Estimates& estimates, int step, int node) {
  // Beside a very precise reading, r - v is lost in the solver's tolerance.
  constexpr double kLeastShare = 1e-3;
  const size_t cell = estimates.Cell(step, node);
  const double noise = std::pow(estimates.noise_sd[node], 2);
  const double share = std::max(1 - estimates.moments.variance[cell] / noise, kLeastShare);
  return {(estimates.inputs.At(step, node).value - estimates.moments.mean[cell]) / share,
          std::sqrt(noise / share)};
}

// [step][node]; zero where there is none.
std::vector<float> ResidualSizes(const Estimates& estimates) {
  std::vector<float> sizes(estimates.volatility.size());
  ParallelForSteps(estimates.inputs.steps, estimates.nodes, [&](int begin, int end) {
    for (int step = begin; step < end; ++step) {
      // The step's lower median, since a spike raises its own volatility.
      const float* row = &estimates.volatility[estimates.Cell(step, 0)];
      const float scale = std::max(Quantile<float>({row, row + estimates.nodes}, 0.499), 1.0F);
      for (int node = 0; node < estimates.nodes; ++node) {
        if (!estimates.inputs.HasBareValue(step, node)) continue;
        const Gaussian error = LeaveOneOutError(estimates, step, node);
        sizes[estimates.Cell(step, node)] =
            static_cast<float>(std::abs(error.mean) / (scale * error.sd));
      }
    }
  });
  return sizes;
}

// A bad reading also gives large residuals to those around it, so only the largest is a spike.
bool StandsOut(const Pattern& pattern, const Estimates& estimates, const std::vector<float>& sizes,
               int step, int node) {
  const auto size_at = [&](int at_step, int at_node) {
    return at_step < 0 || at_step >= estimates.inputs.steps
               ? 0
               : sizes[estimates.Cell(at_step, at_node)];
  };
  double rival = std::max(size_at(step - 1, node), size_at(step + 1, node));
  if (size_at(step - 1, node) > 0 && size_at(step + 1, node) > 0) rival /= kSideLobe;
  std::vector<double> jumps;
  for (int e = pattern.row_begin[node] + 1; e < pattern.row_begin[node + 1]; ++e) {
    const int other = pattern.column[e];
    if (size_at(step, other) == 0) continue;
    rival = std::max<double>(rival, size_at(step, other));
    const auto change_to = [&](int at_step) {
      const size_t cell = estimates.Cell(std::clamp(at_step, 0, estimates.inputs.steps - 1), other);
      return std::abs(estimates.inputs.At(step, other).value - estimates.moments.mean[cell]);
    };
    jumps.push_back(std::max(change_to(step - 1), change_to(step + 1)));
  }
  const auto series = [&](int when) {
    const bool read =
        when >= 0 && when < estimates.inputs.steps && estimates.inputs.At(when, node).present();
    return read ? estimates.TransformAt(when, node).Inverse(estimates.inputs.At(when, node).value)
                : kNoValue;
  };
  if (jumps.empty() && !StandsAlone(step, series)) return false;
  // When the whole network jumps, some sensor has the largest residual through no fault of its own.
  const bool weather = !jumps.empty() && Quantile(jumps, 0.499) >
                                             std::abs(LeaveOneOutError(estimates, step, node).mean);
  return size_at(step, node) > rival && !weather;
}

}  // namespace

double FitSpikeResidual(const Estimates& estimates) {
  std::vector<float> sizes = ResidualSizes(estimates);
  std::erase(sizes, 0);
  return sizes.empty()
             ? kSpikeResidual
             : std::max(kSpikeResidual, kSpikeOverUsual * Quantile(std::move(sizes), 0.95));
}

std::vector<Fault> ReviewFaults(const Graph& graph, const SuspectRules& rules,
                                double spike_residual, const Readings& readings,
                                const Estimates& estimates, const std::vector<Fault>& faults) {
  STDGMRF_CHECK(faults.size() == readings.value.size() && readings.steps == estimates.inputs.steps);
  std::vector<Fault> reviewed = RefutedSuspects(rules, readings, estimates, faults);
  const std::vector<float> sizes = ResidualSizes(estimates);
  for (int step = 0; step < readings.steps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node) {
      if (sizes[estimates.Cell(step, node)] < spike_residual) continue;
      const double predicted = estimates.TransformAt(step, node)
                                   .Inverse(estimates.inputs.At(step, node).value -
                                            LeaveOneOutError(estimates, step, node).mean);
      if (std::abs(readings.value[readings.Index(step, node)] - predicted) >=
              rules.Of(node).LeastMiss() &&
          StandsOut(graph.pattern, estimates, sizes, step, node))
        reviewed[readings.Index(step, node)] = Fault::kSpike;
    }
  }
  return reviewed;
}

}  // namespace stdgmrf
