// Banded factors of the blocks on the diagonal of a posterior precision W.
//
// The nodes are cut into equal runs, and each block has all the steps of one run. With a single
// run, this is the factor of W itself. The layers must be the same in every step.

#pragma once

#include <span>
#include <vector>

#include "core/solve/banded_factor.h"
#include "core/solve/posterior_system.h"

namespace stdgmrf {

// The workspace and the system must outlive it. Tables are laid out as for all the nodes.
class BlockFactors {
 public:
  BlockFactors(Workspace& workspace, PosteriorSystem& system, int blocks);

  // Of the system as it was last evaluated. If only some readings have changed since the last call,
  // it works only around those.
  CgReport::Outcome Factor(const StopRequest& stop);

  // Multiplies each block's lanes by its inverse.
  void Solve(std::span<float> lanes) const;
  // The same for the mean lane alone, where there is one block.
  void SolveMean(std::span<float> lanes) const { factors_[0].SolveMean(lanes); }
  // The diagonals of those inverses. Cut short, and then useless, if `stop` asks.
  std::vector<float> Variances(const StopRequest& stop);

  // The largest entry of the mean lane and of the first sample's, in units of a cell's sd given all
  // that comes later. The samples share the mean's matrix, so one of them stands for all.
  struct Sizes {
    double mean = 0;
    double sample = 0;
  };
  // Infinite if an entry is not finite.
  Sizes LargestEntries(std::span<const float> lanes) const;

 private:
  CgReport::Outcome FactorBlock(int block, std::span<const float> precision,
                                const std::vector<bool>& changed, const StopRequest& stop);

  Workspace& workspace_;
  PosteriorSystem& system_;
  int nodes_;  // Of one block.
  std::vector<BandedFactor> factors_;
  // What they are the factors of. The precisions are empty until there are any.
  std::vector<double> parameters_;
  std::vector<float> precisions_;
};

}  // namespace stdgmrf
