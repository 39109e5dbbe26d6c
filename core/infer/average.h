// Estimates the average of many cells, in the readings' unit.
//
// Its mean is the average of the cells' means. Their errors are correlated, so its variance is not
// a sum of theirs, and comes from joint samples instead.

#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include "core/infer/samples.h"

namespace stdgmrf {

// Some steps of one node.
struct NodeSteps {
  int node;
  StepRange steps;
};

// Those that have a reading that was used.
int64_t CountObserved(const Posterior& posterior, std::span<const NodeSteps> cells);

// Carries each sample's sums over the earlier stretches of an average to the last one.
template <class Sums>
class CarriedSums {
 public:
  void BeginStretch(bool last) {
    last_ = last;
    batch_ = 0;
  }
  // What the next batch of this stretch starts from.
  Sums Start() const { return batch_ < sums_.size() ? sums_[batch_] : Sums(); }
  // Whether these are the batch's final sums. Otherwise they are kept.
  bool End(const Sums& sums) {
    if (!last_) {
      sums_.resize(std::max(sums_.size(), batch_ + 1));
      sums_[batch_] = sums;
    }
    ++batch_;
    return last_;
  }

 private:
  bool last_ = true;
  size_t batch_ = 0;
  std::vector<Sums> sums_;
};

// Takes its cells a stretch of time at a time. Each stretch is followed by its batches, which must
// have the same keys each time.
class Average {
 public:
  Average() = default;
  // Of a single stretch.
  Average(const Posterior& posterior, std::vector<NodeSteps> cells) {
    Extend(posterior, std::move(cells), /*last=*/true);
  }

  // The posterior must last until its batches are in. There must be a cell by the `last` stretch.
  void Extend(const Posterior& posterior, std::vector<NodeSteps> cells, bool last);
  // The batch must cover the stretch.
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

  using Sums = std::array<std::array<double, 2>, kSampleLanes>;

  const Posterior* posterior_ = nullptr;
  std::vector<NodeSteps> cells_;
  double count_ = 0;
  double sum_ = 0;  // Of the cells' means.
  double shift_sum_ = 0;
  ValueTransform transform_;  // Has a floor only if every cell does.
  CarriedSums<Sums> carried_;
  RunningMoments raw_;
  RunningMoments standardised_;
};

}  // namespace stdgmrf
