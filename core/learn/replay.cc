#include "core/learn/replay.h"

#include <algorithm>

namespace stdgmrf {

Readings Replayer::KnownAt(const Moment& moment) const {
  const int arrived = moment.end - moment.first;
  Readings known = readings.Stretch(moment.first, arrived + moment.horizon);
  std::fill(known.value.begin() + static_cast<int64_t>(known.Index(arrived, 0)), known.value.end(),
            kNoValue);
  for (int step = arrived - moment.silent_steps; step < arrived; ++step) {
    for (int node = moment.first_silent; node < network.nodes(); node += kSilentShare)
      known.value[known.Index(step, node)] = kNoValue;
  }
  return known;
}

absl::StatusOr<Posterior> Replayer::Solve(const Fit& fit, const Moment& moment) const {
  // What is measured on replays averages over many cells, so no single sd need be precise.
  ModelOptions rough = options;
  rough.samples = 2 * kSampleLanes;
  return SolvePosterior(backend, network, rough, fit, KnownAt(moment), stop);
}

}  // namespace stdgmrf
