#include "core/infer/undecided.h"

#include <algorithm>
#include <cmath>

#include "core/data/error_codes.h"
#include "core/data/neighbourhood.h"

namespace stdgmrf {
namespace {

constexpr double kRivalShare = 0.25;
constexpr int kRivalSteps = 12;

// Where the mixture of N(0, 1) and the rival, `apart` sd away, reaches this probability.
double MixtureQuantile(double apart, double share, double probability) {
  constexpr double kTail = 9;
  constexpr int kHalvings = 50;
  double low = std::min(apart, 0.0) - kTail;
  double high = std::max(apart, 0.0) + kTail;
  for (int i = 0; i < kHalvings; ++i) {
    const double middle = (low + high) / 2;
    (std::lerp(NormalCdf(middle), NormalCdf(middle - apart), share) < probability ? low : high) =
        middle;
  }
  return low;
}

}  // namespace

Marginal Rival::Describe(const ValueTransform& transform, Gaussian estimate, double z) const {
  Marginal marginal = transform.Describe(estimate.mean, estimate.sd, z);
  if (share == 0 || !(estimate.sd > 0)) return marginal;
  const Marginal rival = transform.Describe(estimate.mean + shift, estimate.sd, z);
  marginal.sd = std::hypot(std::sqrt(1 - share) * marginal.sd,
                           std::sqrt(share) * std::hypot(rival.sd, rival.mean - marginal.mean));
  const auto bound = [&](double side) {
    return transform.Inverse(
        estimate.mean + estimate.sd * MixtureQuantile(shift / estimate.sd, share, NormalCdf(side)));
  };
  marginal.lower = std::min(bound(-z), marginal.median);
  marginal.upper = std::max(bound(z), marginal.median);
  return marginal;
}

double Rival::Exceedance(const ValueTransform& transform, Gaussian estimate, double limit) const {
  return std::lerp(transform.Exceedance(estimate.mean, estimate.sd, limit),
                   transform.Exceedance(estimate.mean + shift, estimate.sd, limit), share);
}

std::map<size_t, Rival> FindRivals(const Estimates& estimates, const SuspectRules& rules,
                                   const Readings& readings, const std::vector<Fault>& faults) {
  const auto is_pulled = [&](int step, int node) {
    return step >= 0 && !estimates.pull.empty() && estimates.pull[estimates.Cell(step, node)] > 0;
  };
  const auto is_doubted = [&](int step, int node) {
    return step >= 0 && faults[readings.Index(step, node)] != Fault::kNone;
  };
  std::map<size_t, Rival> rivals;
  for (int step = 0; step < readings.steps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node) {
      const Fault fault = faults[readings.Index(step, node)];
      const double value = readings.value[readings.Index(step, node)];
      const bool dropped = (fault == Fault::kSpike || fault == Fault::kOutOfRange) &&
                           !IsErrorCode(value) && !rules.IsLearnedCode(value);
      if ((!dropped && !is_pulled(step, node)) || is_pulled(step - 1, node) ||
          is_doubted(step - 1, node))
        continue;
      const int end = std::min(step + kNearbySteps, readings.steps);
      int next = step + 1;
      while (next < end && std::isnan(readings.value[readings.Index(next, node)])) ++next;
      const ValueTransform transform = estimates.TransformAt(step, node);
      const double reading = estimates.inputs.At(step, node).value;
      // A value that the quantity cannot take starts nothing.
      if (next < end || transform.range.Clamp(value) != value ||
          (transform.non_negative && value < 0))
        continue;
      const double other = dropped ? reading : estimates.Filled(std::max(step - 1, 0), node);
      const double shift = other - estimates.Mean(step, node);
      // What a believed reading adds to later steps fades by the dynamics, so it has no rival
      // there.
      for (int later = 0; later < (dropped ? kRivalSteps : 1) && step + later < end; ++later) {
        rivals[estimates.Cell(step + later, node)] = {
            shift, kRivalShare * (kRivalSteps - later) / kRivalSteps};
      }
    }
  }
  return rivals;
}

}  // namespace stdgmrf
