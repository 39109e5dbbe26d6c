#include "core/data/transform_choice.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/stats/moments.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

// In a sensor's sd. Zero is the origin of a root if most sensors' lowest reading is this near it.
constexpr double kNearZero = 1;
// Otherwise the origin is as far below that reading as this quantile is above it.
constexpr double kMarginShare = 0.05;
// For each reading. A transform magnifies the errors of the highest estimates, which matter most,
// so it must be clearly better than the milder one.
constexpr double kLeastGain = 0.02;
constexpr double kFewestMisses = 20;

// The mean for a reading, or zero if there are too few.
double Cost(TransformKind kind, const Readings& readings) {
  const std::vector<double> shifts = TransformShifts(kind, /*automatic=*/true, readings);
  const double power = kind == TransformKind::kLog ? 1 : kind == TransformKind::kSqrt ? 0.5 : 0;
  double cost = 0;
  double count = 0;
  for (int sensor = 0; sensor < readings.sensors; ++sensor) {
    PairedMoments misses;  // Of |e| g' and log g'.
    double before = kNoValue;
    double middle = kNoValue;
    for (int step = 0; step < readings.steps; ++step) {
      const double after = readings.value[readings.Index(step, sensor)];
      if (std::isnan(after)) continue;
      const double miss = std::abs(middle - (before + after) / 2);
      const double level = (before + 2 * middle + after) / 4 + shifts[sensor];
      if (miss > 0 && (power == 0 || level > 0)) {
        const double log_slope = power == 0 ? 0 : -power * std::log(level);
        misses.Add(miss * std::exp(log_slope), log_slope);
      }
      before = std::exchange(middle, after);
    }
    if (misses.count > 0) cost += misses.count * (std::log(misses.x_mean) - misses.y_mean);
    count += misses.count;
  }
  return count < kFewestMisses ? 0 : cost / count;
}

// A zero's logarithm is whatever the shift makes it, so zeros must be rare.
bool SuitsLogarithm(const Readings& readings) {
  const auto count = [&](const auto& test) { return std::ranges::count_if(readings.value, test); };
  return count([](double value) { return value < 0; }) == 0 &&
         100 * count([](double value) { return value == 0; }) <=
             count([](double value) { return value > 0; });
}

}  // namespace

std::vector<double> TransformShifts(TransformKind kind, bool automatic, const Readings& readings) {
  std::vector<double> shifts(readings.sensors);
  if (kind == TransformKind::kNone || (kind == TransformKind::kSqrt && !automatic)) return shifts;
  std::vector<bool> non_negative(readings.sensors);
  double votes_for_zero = 0;
  for (int sensor = 0; sensor < readings.sensors; ++sensor) {
    std::vector<double> values;
    PairedMoments moments;
    for (int step = 0; step < readings.steps; ++step) {
      const double value = readings.value[readings.Index(step, sensor)];
      if (!std::isnan(value)) moments.Add(values.emplace_back(value));
    }
    if (kind == TransformKind::kLog) {
      // Small beside a typical reading, yet enough that a zero is no outlier.
      shifts[sensor] = moments.x_mean > 0 ? moments.x_mean / 100 : 1;
    } else if (moments.XSd() > 0) {
      const double lowest = std::ranges::min(values);
      non_negative[sensor] = lowest >= 0;
      votes_for_zero +=
          lowest >= 0 && lowest <= kNearZero * moments.XSd() ? moments.count : -moments.count;
      // A record of under a fifth of the steps may have missed far lower readings.
      const double unseen = std::max(readings.steps / moments.count - 5, 0.0) * moments.XSd();
      shifts[sensor] = Quantile(std::move(values), kMarginShare) - 2 * lowest + unseen;
    }
  }
  for (int sensor = 0; sensor < readings.sensors; ++sensor) {
    if (non_negative[sensor] && (votes_for_zero > 0 || shifts[sensor] > 0)) shifts[sensor] = 0;
  }
  return shifts;
}

TransformKind ChooseTransformKind(const Readings& readings) {
  const double none = Cost(TransformKind::kNone, readings);
  const double root = Cost(TransformKind::kSqrt, readings);
  if (root > none - kLeastGain) return TransformKind::kNone;
  return SuitsLogarithm(readings) && Cost(TransformKind::kLog, readings) < root - kLeastGain
             ? TransformKind::kLog
             : TransformKind::kSqrt;
}

}  // namespace stdgmrf
