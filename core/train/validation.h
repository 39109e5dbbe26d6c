// Hides blocks of the readings during training, and judges parameters by how well the exact
// posterior's mean restores them:
//
//   error = sqrt(RMSE · MAE), for each node
//
// The RMSE alone would be decided by a few peaks. Two candidates are compared node by node, so that
// neither a node's unit nor one odd node decides. Only means are needed, so the stretches are
// solved side by side, as strands.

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

// Immutable.
class HeldOutBlocks {
 public:
  // Given the inputs' encoding, errors are in the readings' unit. Otherwise they are standardised.
  HeldOutBlocks(int nodes, const CellMask& hidden, Inputs inputs,
                const Encoding* decoding = nullptr);

  // The inputs less the hidden readings.
  const Inputs& visible() const { return visible_; }

  absl::StatusOr<NodeErrors> Errors(Backend& backend, const Architecture& architecture,
                                    std::span<const double> parameters,
                                    const StopRequest& stop) const;

 private:
  struct Hidden {
    size_t cell;  // Among the piece's means.
    float value;
    Relation relation;
    ValueTransform transform;
  };
  // A part of a stretch, with some context.
  struct Piece {
    int begin;
    std::vector<Hidden> hidden;
  };

  Inputs visible_;
  int length_ = 0;  // Of each piece.
  std::vector<Piece> pieces_;
};

}  // namespace stdgmrf
