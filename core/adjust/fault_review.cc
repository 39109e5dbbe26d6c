#include "core/adjust/fault_review.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

// In sd. A stuck run is already improbable in itself, so less condemns it.
constexpr double kStuckResidual = 3;
constexpr double kSuspectResidual = 6;
// Real residuals have long tails, so a spike must also dwarf their 95th percentile.
constexpr double kSpikeResidual = 8;
constexpr double kSpikeOverUsual = 5;
// A sudden but lasting change gives two like residuals in a row, whereas a spike stands out.
constexpr double kSideLobe = 0.85;
// When the whole network jumps, even its calmer sensors have large residuals.
constexpr size_t kCrowd = 5;
constexpr double kOverCrowd = 8;

bool IsBorneOut(const Estimates& estimates, const Readings& readings, int step, int node,
                double z) {
  const Gaussian prediction = estimates.Standardised(step, node, /*with_noise=*/true);
  const double value = readings.value[readings.Index(step, node)];
  // Compared in the readings' unit, and without a floor, since a transform hides negative values.
  ValueTransform transform = estimates.transform;
  transform.non_negative = false;
  return value >= transform.Inverse(prediction.mean - z * prediction.sd) &&
         value <= transform.Inverse(prediction.mean + z * prediction.sd);
}

// A run of one fault stands or falls together, unless it is of values out of range.
void AcquitSuspects(const Estimates& estimates, const Readings& readings,
                    std::vector<Fault>& faults) {
  for (int node = 0; node < estimates.nodes; ++node) {
    for (int begin = 0, end = 1; begin < readings.steps; begin = end++) {
      const Fault fault = faults[readings.Index(begin, node)];
      if (fault == Fault::kNone) continue;
      while (fault != Fault::kOutOfRange && end < readings.steps &&
             faults[readings.Index(end, node)] == fault)
        ++end;
      const double z = fault == Fault::kStuck ? kStuckResidual : kSuspectResidual;
      int step = begin;
      while (step < end && IsBorneOut(estimates, readings, step, node, z)) ++step;
      if (step < end) continue;
      for (step = begin; step < end; ++step) faults[readings.Index(step, node)] = Fault::kNone;
    }
  }
}

// The median, since a spike raises its own.
double StepVolatility(const Estimates& estimates, int step) {
  const float* first = &estimates.volatility[estimates.Cell(step, 0)];
  std::vector<float> all(first, first + estimates.nodes);
  const auto median = all.begin() + (estimates.nodes - 1) / 2;
  std::nth_element(all.begin(), median, all.end());
  return *median;
}

// [step][sensor]; zero where there is none.
std::vector<float> ResidualSizes(const Estimates& estimates) {
  // Beside a very precise reading, r - v is lost in the solver's tolerance.
  constexpr double kLeastShare = 1e-3;
  const Inputs& inputs = estimates.inputs;
  std::vector<float> sizes(inputs.readings.size());
  for (int step = 0; step < inputs.steps; ++step) {
    const double scale = std::max(StepVolatility(estimates, step), 1.0);
    for (int node = 0; node < estimates.nodes; ++node) {
      const CellReading reading = inputs.At(step, node);
      if (reading.variance != CellReading::kSensorNoise) continue;
      const size_t cell = estimates.Cell(step, node);
      const double noise = std::pow(estimates.noise_sd[node], 2);
      const double variance =
          std::max(noise - estimates.moments.variance[cell], kLeastShare * noise);
      const double sd = scale * std::sqrt(variance);
      sizes[step * inputs.sensors() + node] =
          static_cast<float>(std::abs(reading.value - estimates.moments.mean[cell]) / sd);
    }
  }
  return sizes;
}

void MarkSpikes(const Pattern& pattern, const Estimates& estimates, const Readings& readings,
                std::vector<Fault>& faults) {
  const std::vector<float> sizes = ResidualSizes(estimates);
  std::vector<float> ranked = sizes;
  std::erase(ranked, 0);
  if (ranked.empty()) return;
  const auto usual = ranked.begin() + std::ssize(ranked) * 19 / 20;
  std::nth_element(ranked.begin(), usual, ranked.end());
  const double threshold = std::max(kSpikeResidual, kSpikeOverUsual * *usual);
  const auto size_at = [&](int step, int node) {
    return step < 0 || step >= readings.steps ? 0 : sizes[readings.Index(step, node)];
  };
  for (int step = 0; step < readings.steps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node) {
      const double size = size_at(step, node);
      if (size < threshold) continue;
      double rival = std::max(size_at(step - 1, node), size_at(step + 1, node));
      if (size_at(step - 1, node) > 0 && size_at(step + 1, node) > 0) rival /= kSideLobe;
      std::vector<double> around;
      for (int e = pattern.row_begin[node] + 1; e < pattern.row_begin[node + 1]; ++e) {
        if (const double own = size_at(step, pattern.column[e]); own > 0) around.push_back(own);
      }
      std::ranges::sort(around);
      if (!around.empty()) rival = std::max(rival, around.back());
      if (around.size() >= kCrowd) rival = std::max(rival, kOverCrowd * around[around.size() / 4]);
      if (size > rival) faults[readings.Index(step, node)] = Fault::kSpike;
    }
  }
}

}  // namespace

bool ReviewFaults(const Network& network, const Readings& readings, Estimates& estimates) {
  std::vector<Fault> faults = estimates.faults;
  AcquitSuspects(estimates, readings, faults);
  MarkSpikes(network.spatial().pattern, estimates, readings, faults);
  faults.swap(estimates.faults);
  return faults != estimates.faults;
}

}  // namespace stdgmrf
