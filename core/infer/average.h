// The average of many cells in the readings' unit. Their errors are correlated, so its uncertainty
// comes from joint samples.

#pragma once

#include <span>

#include "core/infer/samples.h"

namespace stdgmrf {

// The posterior and the nodes must outlive it.
class Average {
 public:
  Average(const Posterior& posterior, StepRange steps, std::span<const int> nodes)
      : posterior_(&posterior), steps_(steps), nodes_(nodes) {}

  // The batch must cover the steps.
  void Add(const SampleBatch& batch);

  // The mean is exact, and the sd is the samples'. Quantiles and tail probabilities come from a
  // Gaussian fitted to them on the transformed scale, which is the true shape without a transform.
  Marginal Describe(double z) const;
  double Exceedance(double limit) const;
  // Of its cells, those with a reading that was used.
  double ObservedShare() const;

 private:
  // Welford's.
  struct RunningMoments {
    double count = 0;
    double mean = 0;
    double squares = 0;

    void Add(double value);
    double Sd() const;
  };

  const Posterior* posterior_;
  StepRange steps_;
  std::span<const int> nodes_;
  RunningMoments raw_;
  RunningMoments standardised_;
};

}  // namespace stdgmrf
