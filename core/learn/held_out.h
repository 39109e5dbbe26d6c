// Hides blocks of the readings during training, and judges parameters by how well the exact
// posterior's mean restores them:
//
//   error = sqrt(RMSE · MAE)
//
// The RMSE alone would be decided by a few peaks. Each solve starts from the last one's answer, so
// judging one more candidate is cheap.

#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/learn/held_out_cells.h"
#include "core/solve/smoother.h"

namespace stdgmrf {

// The cells that have a reading.
CellMask PresentCells(const Inputs& inputs);

class HeldOutBlocks {
 public:
  // Removes the hidden readings from `inputs`. Of a long history, only some stretches lose any.
  HeldOutBlocks(Backend& backend, const Architecture& architecture, Inputs& inputs,
                StopRequest stop);

  const CellMask& hidden() const { return hidden_; }
  // On the standardised scale.
  absl::StatusOr<double> Error(std::span<const double> parameters);
  // Whether one stretch holds all the steps, and solving it is cheap.
  bool is_brief() const { return stretches_.size() == 1 && solver_->exact(); }

 private:
  struct Stretch {
    DeviceInputs device_inputs;
    FieldBuffer solution;
    std::vector<std::pair<size_t, float>> hidden;  // Each cell among its means, and the reading.
  };

  uint32_t seed_;
  StopRequest stop_;
  std::unique_ptr<Smoother> solver_;
  std::vector<Stretch> stretches_;
  CellMask hidden_;
};

}  // namespace stdgmrf
