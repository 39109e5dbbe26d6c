// Estimates the average of many cells, in the readings' unit.
//
// Its mean is the average of the cells' means. Their errors are correlated, so its variance is not
// a sum of theirs, and comes from joint samples instead.

#pragma once

#include <span>
#include <vector>

#include "core/infer/samples.h"

namespace stdgmrf {

// Some steps of one node.
struct NodeSteps {
  int node;
  StepRange steps;
};

// Of these cells, the share that have a reading that was used.
double ObservedShare(const Posterior& posterior, std::span<const NodeSteps> cells);

// The posterior must outlive it.
class Average {
 public:
  // There must be at least one cell.
  Average(const Posterior& posterior, std::vector<NodeSteps> cells);

  // The batch must cover the steps.
  void Add(const SampleBatch& batch);

  // The mean is exact, and the sd is the samples'. Quantiles and tail probabilities come from a
  // Gaussian fitted to them on the transformed scale, which is the true shape without a transform.
  Marginal Describe(double z) const;
  double Exceedance(double limit) const;

 private:
  // Welford's.
  struct RunningMoments {
    double count = 0;
    double mean = 0;
    double squares = 0;

    void Add(double value);
    double Sd() const;
  };

  // The mean over the cells of value(step, node).
  template <class Value>
  double MeanOf(const Value& value) const;

  const Posterior* posterior_;
  std::vector<NodeSteps> cells_;
  double count_ = 0;
  ValueTransform transform_;  // Has a floor only if every cell does.
  RunningMoments raw_;
  RunningMoments standardised_;
};

}  // namespace stdgmrf
