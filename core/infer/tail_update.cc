#include "core/infer/tail_update.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// Below this a whole solve is quick, and has the merit of not depending on the order of arrival.
constexpr size_t kFewestCells = 20'000;
constexpr int kFirstReach = 10;
constexpr int kReachGrowth = 3;
// At the seam. The pin is as far again, so what is neglected there is about the square of these.
constexpr double kMeanChange = 0.05;  // In sd.
constexpr double kSdChange = 0.05;

// Counted in the later posterior. `shift` is the number of steps that the window has moved.
int FirstChangedStep(const Posterior& earlier, const Inputs& now, int shift) {
  const Inputs& old = earlier.inputs;
  const size_t sensors = now.sensors();
  const auto width = static_cast<int64_t>(now.covariates.size() / now.steps);
  const int shared = std::min(now.steps, old.steps - shift);
  for (int step = 0; step < shared; ++step) {
    for (size_t sensor = 0; sensor < sensors; ++sensor) {
      const size_t cell = (step + shift) * sensors + sensor;
      const CellReading was = old.readings[cell];
      const CellReading is = now.readings[step * sensors + sensor];
      if (was.value != is.value ||
          (was.variance != is.variance && earlier.faults[cell] == Fault::kNone))
        return step;
    }
    const auto own = now.covariates.begin() + step * width;
    if (!std::equal(own, own + width, old.covariates.begin() + (step + shift) * width)) return step;
  }
  return shared;
}

Posterior PinnedTail(const Posterior& earlier, const Posterior& whole, int shift, int begin,
                     int order) {
  const size_t sensors = whole.inputs.sensors();
  Posterior tail;
  tail.nodes = whole.nodes;
  tail.transform = whole.transform;
  tail.parameters = whole.parameters;
  tail.inputs = whole.inputs.Stretch(begin, whole.inputs.steps - begin);
  tail.faults = {whole.faults.begin() + static_cast<int64_t>(begin * sensors), whole.faults.end()};
  tail.noise_sd = whole.noise_sd;
  tail.level_variance = whole.level_variance;
  for (int step = 0; step < order; ++step) {
    for (int node = 0; node < whole.nodes; ++node) {
      const size_t cell = earlier.Cell(begin + shift + step, node);
      const float variance = std::max(earlier.moments.variance[cell] / 1000,
                                      static_cast<float>(kLeastNoise * kLeastNoise));
      tail.inputs.readings[step * sensors + node] = {earlier.moments.mean[cell], variance};
      tail.faults[step * sensors + node] = Fault::kNone;
    }
  }
  return tail;
}

bool AgreeAt(const Posterior& a, int a_step, const Posterior& b, int b_step) {
  for (int node = 0; node < a.nodes; ++node) {
    const size_t in_a = a.Cell(a_step, node);
    const size_t in_b = b.Cell(b_step, node);
    const double sd = std::sqrt(a.moments.variance[in_a]);
    if (std::abs(a.moments.mean[in_a] - b.moments.mean[in_b]) > kMeanChange * sd ||
        std::abs(std::sqrt(b.moments.variance[in_b]) - sd) > kSdChange * sd) {
      return false;
    }
  }
  return true;
}

// The steps [0, cut) of `head`, counted from `head_first`, and then `tail` from its `tail_first`.
template <class T>
std::vector<T> Splice(const std::vector<T>& head, int64_t head_first, int64_t cut,
                      const std::vector<T>& tail, int64_t tail_first, int64_t width) {
  std::vector<T> all(head.begin() + head_first * width, head.begin() + (head_first + cut) * width);
  all.insert(all.end(), tail.begin() + tail_first * width, tail.end());
  return all;
}

}  // namespace

absl::StatusOr<bool> UpdateTail(const Posterior& earlier, const Readings& readings, int order,
                                SolveAndReview solve, Posterior& posterior) {
  const int64_t moved = readings.first_step - earlier.inputs.first_step;
  if (readings.value.size() < kFewestCells || moved < 0 || moved >= earlier.inputs.steps ||
      earlier.inputs.steps - moved > readings.steps || !earlier.report.converged() ||
      earlier.transform.non_negative != posterior.transform.non_negative) {
    return false;
  }
  const int shift = static_cast<int>(moved);
  const int changed = FirstChangedStep(earlier, posterior.inputs, shift);
  for (int reach = kFirstReach;; reach *= kReachGrowth) {
    const int seam = changed - reach;
    const int begin = seam - reach - order;
    if (begin < readings.steps / 2) return false;
    Posterior tail = PinnedTail(earlier, posterior, shift, begin, order);
    RETURN_IF_ERROR(solve(readings.Last(readings.steps - begin), tail));
    if (!AgreeAt(earlier, seam + shift, tail, seam - begin)) continue;
    // The pin leaves the means right, but takes away the variance that came from before it.
    posterior.moments = {Splice(earlier.moments.mean, shift, begin + order, tail.moments.mean,
                                order, posterior.nodes),
                         Splice(earlier.moments.variance, shift, seam, tail.moments.variance,
                                seam - begin, posterior.nodes),
                         Splice(earlier.moments.squared_residuals, shift, seam,
                                tail.moments.squared_residuals, seam - begin, readings.sensors)};
    posterior.faults =
        Splice(earlier.faults, shift, begin + order, tail.faults, order, readings.sensors);
    posterior.report = tail.report;
    posterior.samples = tail.samples;
    return true;
  }
}

}  // namespace stdgmrf
