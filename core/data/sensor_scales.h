// Each sensor's own level and spread, at each time of the day or week.
//
//   u = (g(value + shift) - center - scale · mean(t)) / (scale · spread(t))
//
// The model sees only u, the departure from what is usual for that sensor at that time. So it does
// not matter that one well lies 1,000 m above another, that one river is a hundred times the size
// of the next, or that a street is empty at night. scale_fit.h and profile_fit.h estimate the
// terms.

#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/data/cycles.h"
#include "core/data/local_clock.h"
#include "core/data/value_transform.h"
#include "core/graph/graph.h"

namespace stdgmrf {

struct SensorScale {
  // The variance that this doubt adds to a standardised value of u.
  double VarianceAt(double u) const { return center_variance + scale_variance * u * u; }

  double shift = 0;
  double center = 0;
  double scale = 1;
  // The doubt that a short record leaves: about the centre, in scales, and about log(scale).
  double center_variance = 0;
  double scale_variance = 0;
};

// Periodic functions of time, one pair for each node. They are straight between their knots.
struct Profiles {
  bool empty() const { return knots == 0; }
  // Where an absolute step falls, from 0 up to `knots`.
  double Phase(int64_t step) const;

  // The same, as a share of the way from one knot to the next.
  struct Time {
    int knot = 0;
    int next = 0;
    double share = 0;
    std::vector<float> waves;  // Of the cycles.
  };
  float MeanSquaredSpread(int node) const;
  Time TimeOf(int64_t step) const;

  double period = 0;  // In steps.
  int knots = 0;
  std::vector<float> mean;  // [node][knot]
  std::vector<float> spread;
  LocalClock clock;
  Cycles cycles;  // They add to the mean.
};

struct SensorScales {
  // Without scales, every sensor takes the network's common transform.
  bool empty() const { return nodes.empty(); }

  // `common` with the sensor's own shift, centre and scale at an absolute step.
  ValueTransform At(const ValueTransform& common, int64_t step, int sensor) const {
    return At(common, profiles.TimeOf(step), sensor);
  }
  // The same without the profiles.
  ValueTransform Base(ValueTransform common, int sensor) const {
    if (sensor >= std::ssize(nodes)) return common;
    common.shift = nodes[sensor].shift;
    common.center = nodes[sensor].center;
    common.scale = nodes[sensor].scale;
    return common;
  }
  // The same as the first, for a loop over the sensors of a step.
  ValueTransform At(ValueTransform common, const Profiles::Time& time, int sensor) const {
    common = Base(common, sensor);
    if (sensor >= std::ssize(nodes) || profiles.empty()) return common;
    const auto value = [&](const std::vector<float>& table) {
      const float* row = &table[static_cast<size_t>(sensor) * profiles.knots];
      const double before = row[time.knot];
      return before + time.share * (row[time.next] - before);
    };
    common.center += common.scale * value(profiles.mean);
    if (!time.waves.empty()) common.center += common.scale * profiles.cycles.At(time.waves, sensor);
    common.scale *= value(profiles.spread);
    return common;
  }

  // Gives each of the `unread` nodes the mean scale and profiles of its read neighbours, and the
  // doubt with which that recipe misses the known ones. The graph may have gained such nodes.
  void Borrow(TransformKind kind, const Graph& graph, std::span<const int> unread);

  std::vector<SensorScale> nodes;
  Profiles profiles;
};

}  // namespace stdgmrf
