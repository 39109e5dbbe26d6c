// Hides blocks of the readings during training, and judges parameters by how well the exact
// posterior's mean restores them:
//
//   error = sqrt(RMSE · MAE), for each node
//
// The RMSE alone would be decided by a few peaks. Two candidates are compared node by node, so that
// neither a node's unit nor one odd node decides. Each solve starts from the last one's answer, so
// judging one more candidate is cheap.

#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/solve/smoother.h"
#include "core/stats/hold_out.h"
#include "core/stats/moments.h"

namespace stdgmrf {

// The stretches of a history in which readings are hidden and restored: their one length, and where
// each starts.
int ValidationLength(int nodes, int steps);
std::vector<int> ValidationStarts(int nodes, int steps);

// Whether one stretch holds all the steps of a history, and solving it is cheap.
bool IsBrief(const Architecture& architecture, int steps);

// The readings to hide, of the nodes that have any. Of a long history, only some stretches lose
// any.
CellMask BlocksForSelection(const CellMask& visible, int nodes);

struct NodeError {
  double count = 0;
  double error = 0;  // Standardised.
  double scale = 1;  // What it was standardised by.
};
using NodeErrors = std::vector<NodeError>;

// From the pairs of each error's square and size.
NodeError ErrorOf(const PairedMoments& errors);

// The mean of log(before's error / after's) over the hidden readings, and its standard error.
Gaussian Gain(const NodeErrors& before, const NodeErrors& after);

class HeldOutBlocks {
 public:
  // Removes the hidden readings from `inputs`.
  HeldOutBlocks(Backend& backend, const Architecture& architecture, const CellMask& hidden,
                Inputs& inputs, StopRequest stop);

  absl::StatusOr<NodeErrors> Errors(std::span<const double> parameters);

 private:
  struct Hidden {
    size_t cell;  // Among the stretch's means.
    float value;
    Relation relation;
  };

  struct Stretch {
    DeviceInputs device_inputs;
    FieldBuffer solution;
    std::vector<Hidden> hidden;
  };

  StopRequest stop_;
  std::unique_ptr<Smoother> solver_;
  std::vector<Stretch> stretches_;
};

}  // namespace stdgmrf
