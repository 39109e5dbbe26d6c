// Estimates each sensor's centre and scale, from a record that has gaps.
//
// A sensor that missed a heat wave has a mean and an sd that are too low. Its peers show by how
// much. With r their standardised mean, and ρ its correlation with the sensor,
//
//   scale  = sd(own) · sd(a peer, all steps) / sd(that peer, own steps)
//   center = mean(own) + ρ · scale · (mean(r, all steps) - mean(r, own steps)) / sd(r, all steps)
//
// Each is then shrunk toward the peers' value, by empirical Bayes: as far as its sampling variance
// exceeds the variance between sensors. So a short record borrows, and sensors that really differ,
// by any amount, keep their own.

#pragma once

#include <vector>

#include "core/data/readings.h"
#include "core/data/sensor_scales.h"

namespace stdgmrf {

// `shifts` has one for each node. Leaves out the profiles, and the nodes that have no reading.
SensorScales FitSensorScales(const Graph& graph, const ValueTransform& common,
                             std::span<const double> shifts, const Readings& readings,
                             bool with_peers = true);

// [step][node], and NaN where there is no reading.
std::vector<double> StandardisedValues(const ValueTransform& common, const SensorScales& scales,
                                       const Readings& readings);

}  // namespace stdgmrf
