#include "core/infer/tail_update.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/screen/review.h"

namespace stdgmrf {
namespace {

constexpr size_t kFewestCells = 20'000;  // Below this a whole solve is quick.
constexpr int kFirstReach = 10;
// The last update's reach is the best guess, since gaps last. It shrinks slowly, so that few fail.
constexpr double kReachGrowth = 1.6;
constexpr double kReachDecay = 0.95;
// At the seam, in sd. What is neglected adds up over many updates, so these are far below what an
// answer may differ by.
constexpr double kMeanChange = 0.01;
constexpr double kSdChange = 0.02;

// How many steps after `from` the steps of `to` begin.
int Shift(const Posterior& from, const Posterior& to) {
  return static_cast<int>(to.inputs.first_step - from.inputs.first_step);
}

// Counted in the later posterior.
int FirstChangedStep(const Posterior& earlier, const Posterior& later) {
  const Inputs& old = earlier.inputs;
  const Inputs& now = later.inputs;
  const int shift = Shift(earlier, later);
  const size_t sensors = now.sensors();
  const auto width = static_cast<int64_t>(now.covariates.size() / now.steps);
  const int shared = std::min(now.steps, old.steps - shift);
  for (int step = 0; step < shared; ++step) {
    // Where a span is cut, its first steps lack their neighbourhood. They are only context.
    const bool has_context = shift == 0 || step >= kNearbySteps;
    for (size_t sensor = 0; sensor < sensors; ++sensor) {
      const size_t was = (step + shift) * sensors + sensor;
      const size_t is = step * sensors + sensor;
      const bool same_variance = earlier.faults[was] == Fault::kNone
                                     ? old.readings[was].variance == now.readings[is].variance
                                     : now.readings[is].variance == CellReading::kSensorNoise;
      if (old.readings[was].value != now.readings[is].value || !same_variance ||
          old.RelationAt(step + shift, static_cast<int>(sensor)) !=
              now.RelationAt(step, static_cast<int>(sensor)) ||
          (has_context && earlier.suspects[was] != later.suspects[is]))
        return step;
    }
    const auto covariates = now.covariates.begin() + step * width;
    if (has_context && !std::equal(covariates, covariates + width,
                                   old.covariates.begin() + (step + shift) * width))
      return step;
  }
  return shared;
}

bool HasStuckSuspects(const Posterior& posterior, int begin, int end) {
  const auto at = [&](int step) {
    return posterior.suspects.begin() +
           static_cast<int64_t>(std::max(step, 0) * posterior.inputs.sensors());
  };
  return std::find(at(begin), at(end), Fault::kStuck) != at(end);
}

// Before the seam the pin distorts the residuals, so the faults there stay as they were.
Posterior PinnedTail(const Posterior& earlier, const Posterior& whole, int begin, int seam,
                     int order) {
  Posterior tail = UnsolvedTail(whole, begin);
  const int shift = Shift(earlier, tail);
  const size_t sensors = whole.inputs.sensors();
  std::copy_n(&earlier.faults[shift * sensors], (seam - begin) * sensors, tail.faults.begin());
  // The solve starts from the earlier means, and from the last of them for the new steps.
  for (int step = 0; step < tail.inputs.steps; ++step) {
    const float* means =
        &earlier.moments.mean[earlier.Cell(std::min(shift + step, earlier.inputs.steps - 1), 0)];
    tail.moments.mean.insert(tail.moments.mean.end(), means, means + whole.nodes);
  }
  for (int step = 0; step < order; ++step) {
    for (int node = 0; node < whole.nodes; ++node) {
      const size_t cell = earlier.Cell(shift + step, node);
      const float variance = std::max(earlier.moments.variance[cell] / 1000,
                                      static_cast<float>(kLeastNoise * kLeastNoise));
      tail.inputs.readings[step * sensors + node] = {earlier.moments.mean[cell], variance};
      tail.faults[step * sensors + node] = Fault::kNone;
      if (!tail.inputs.relations.empty())
        tail.inputs.relations[step * sensors + node] = Relation::kEqual;
    }
  }
  return tail;
}

// `step` counts in the tail.
bool AgreeAt(const Posterior& earlier, const Posterior& tail, int step) {
  const int old_step = step + Shift(earlier, tail);
  const size_t sensors = tail.inputs.sensors();
  for (int node = 0; node < tail.nodes; ++node) {
    const size_t was = earlier.Cell(old_step, node);
    const size_t is = tail.Cell(step, node);
    const double sd = std::sqrt(earlier.moments.variance[was]);
    if (std::abs(earlier.moments.mean[was] - tail.moments.mean[is]) > kMeanChange * sd ||
        std::abs(std::sqrt(tail.moments.variance[is]) - sd) > kSdChange * sd ||
        earlier.faults[old_step * sensors + node] != tail.faults[step * sensors + node]) {
      return false;
    }
  }
  return true;
}

}  // namespace

Posterior UnsolvedTail(const Posterior& whole, int begin) {
  Posterior tail;
  tail.nodes = whole.nodes;
  tail.transform = whole.transform;
  tail.scales = whole.scales;
  tail.shifts = whole.shifts;
  tail.parameters = whole.parameters;
  tail.noise_sd = whole.noise_sd;
  tail.inputs = whole.inputs.Stretch(begin, whole.inputs.steps - begin);
  tail.faults.assign(whole.suspects.end() - std::ssize(tail.inputs.readings), whole.suspects.end());
  return tail;
}

void Splice(const Posterior& head, const Posterior& tail, SpliceSteps at, Posterior& whole) {
  const int64_t head_shift = Shift(head, whole);
  const int64_t tail_shift = Shift(whole, tail);
  const auto join = [&](const auto& first, const auto& second, int cut, int64_t width, auto& all) {
    all.assign(first.begin() + head_shift * width, first.begin() + (head_shift + cut) * width);
    all.insert(all.end(), second.begin() + (cut - tail_shift) * width, second.end());
  };
  const auto sensors = static_cast<int64_t>(whole.inputs.sensors());
  join(head.moments.mean, tail.moments.mean, at.means, whole.nodes, whole.moments.mean);
  join(head.moments.variance, tail.moments.variance, at.rest, whole.nodes, whole.moments.variance);
  join(head.moments.squared_residuals, tail.moments.squared_residuals, at.rest, sensors,
       whole.moments.squared_residuals);
  join(head.faults, tail.faults, at.rest, sensors, whole.faults);
  if (!whole.inputs.relations.empty()) {
    const auto solved = [](const Posterior& posterior) {
      return posterior.SolvedInputs(0, posterior.inputs.steps).readings;
    };
    join(solved(head), solved(tail), at.rest, sensors, whole.pseudo_readings);
  }
  whole.report = tail.report;
  whole.samples = tail.samples;
  whole.samples_needed = tail.samples_needed;
}

absl::StatusOr<bool> UpdateTail(const Posterior& earlier, const Readings& readings, int order,
                                SolveAndReview solve, Posterior& posterior) {
  const int64_t moved = readings.first_step - earlier.inputs.first_step;
  // If the record now starts later, the earlier solve saw readings that have been deleted.
  if (readings.value.size() < kFewestCells || moved < 0 || moved >= earlier.inputs.steps ||
      (moved > 0 && readings.record_start) || earlier.inputs.steps - moved > readings.steps ||
      !earlier.report.converged()) {
    return false;
  }
  const int changed = FirstChangedStep(earlier, posterior);
  for (double wanted = std::max<double>(kReachDecay * earlier.tail_reach, kFirstReach);;
       wanted *= kReachGrowth) {
    const auto reach = static_cast<int>(wanted);
    // A change may condemn or clear a stuck run further back than it moves the estimates.
    const int seam =
        changed - reach - (HasStuckSuspects(posterior, changed - reach, changed) ? kRunSteps : 0);
    const int begin =
        seam - reach - order - (HasStuckSuspects(posterior, seam, seam + 1) ? kRunSteps : 0);
    if (begin < readings.steps / 3) return false;
    Posterior tail = PinnedTail(earlier, posterior, begin, seam, order);
    RETURN_IF_ERROR(solve(readings.Last(readings.steps - begin), seam - begin, tail));
    if (!AgreeAt(earlier, tail, seam - begin)) continue;
    // The pin leaves the means right, but takes away the variance that came from before it.
    Splice(earlier, tail, {begin + order, seam}, posterior);
    posterior.tail_reach = wanted;
    return true;
  }
}

}  // namespace stdgmrf
