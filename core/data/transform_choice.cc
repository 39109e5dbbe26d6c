#include "core/data/transform_choice.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/data/paired_moments.h"

namespace stdgmrf {
namespace {

// In the sensor's sd. Zero is the origin of a root if the lowest reading is this near it.
constexpr double kNearZero = 0.5;
constexpr double kMargin = 0.25;  // Otherwise the origin is this far below that reading.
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
  std::vector<PairedMoments> moments(readings.sensors);
  std::vector<double> lowest(readings.sensors, HUGE_VAL);
  for (size_t cell = 0; cell < readings.value.size(); ++cell) {
    moments[cell % moments.size()].Add(readings.value[cell]);
    lowest[cell % lowest.size()] = std::fmin(lowest[cell % lowest.size()], readings.value[cell]);
  }
  std::vector<double> shifts(readings.sensors);
  for (int sensor = 0; sensor < readings.sensors; ++sensor) {
    const PairedMoments& own = moments[sensor];
    // Small beside a typical reading, yet enough that a zero is no outlier.
    if (kind == TransformKind::kLog) shifts[sensor] = own.x_mean > 0 ? own.x_mean / 100 : 1;
    const bool near_zero = lowest[sensor] >= 0 && lowest[sensor] <= kNearZero * own.XSd();
    if (kind == TransformKind::kSqrt && automatic && own.XSd() > 0 && !near_zero)
      shifts[sensor] = kMargin * own.XSd() - lowest[sensor];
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
