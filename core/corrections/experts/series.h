// Every node's values in time, as the plain experts see them: without a transform, and with the
// gaps filled by the model's estimates.

#pragma once

#include <Eigen/Core>
#include <vector>

#include "core/corrections/correction.h"

namespace stdgmrf {

// The tables have a row for each step, and a column for each node.
struct PlainSeries {
  PlainSeries() = default;
  // Row zero is step `begin` of the estimates.
  PlainSeries(const SolvedModel& model, const Estimates& estimates, int begin, int end);

  int steps() const { return static_cast<int>(values.rows()); }
  int nodes() const { return static_cast<int>(values.cols()); }
  PlainSeries Stretch(int begin, int count) const;

  Eigen::MatrixXf values;
  Eigen::MatrixXf usual;   // What the rhythms and the trend alone would give.
  Eigen::MatrixXf spread;  // How much readings vary at that time of day, over how much at any.
  std::vector<Eigen::MatrixXf> covariates;
  Eigen::Matrix<bool, Eigen::Dynamic, Eigen::Dynamic> read;  // Whether a value is a bare reading.
  // A node's reading is mean + sd · value. Floats would lose the digits of a well's altitude.
  std::vector<Gaussian> units;
};

}  // namespace stdgmrf
