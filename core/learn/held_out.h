// Hides blocks of the visible readings, and scores parameters by how well they restore them.

#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/solve/posterior_solver.h"

namespace stdgmrf {

struct HeldOutScore {
  double error = 0;  // The geometric mean of the RMSE and the MAE, standardised.
  // What every sd must be multiplied by for 90% intervals to hold 90% of the hidden readings.
  double sd_factor = 1;
};

// Which cells of a [step][sensor] table to hide. The blocks are the table's own gaps, moved to
// other times, so that they are as long and as wide as those to be filled. Outages of single
// sensors make up for a table that has few.
std::vector<bool> ChooseHeldOutCells(const Inputs& inputs, int nodes, uint32_t seed);

class HeldOutBlocks {
 public:
  // Removes the hidden readings from `inputs`. Of a long history, only some stretches lose any.
  HeldOutBlocks(Backend& backend, const Architecture& architecture, const ModelOptions& options,
                Inputs& inputs);

  size_t size() const { return size_; }
  absl::StatusOr<HeldOutScore> Score(std::span<const double> parameters);

 private:
  struct Hidden {
    int step;
    int node;
    CellReading reading;
  };
  struct Stretch {
    Evidence evidence;
    FieldBuffer solution;
    std::vector<Hidden> hidden;
    int begin;  // Its first step, within the inputs.
  };

  const Architecture& architecture_;
  uint32_t seed_;
  PosteriorSolver solver_;
  std::vector<Stretch> stretches_;
  std::vector<double> volatility_;
  size_t size_ = 0;
};

}  // namespace stdgmrf
