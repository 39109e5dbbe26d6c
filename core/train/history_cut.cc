#include "core/train/history_cut.h"

#include <algorithm>

#include "core/backend/lanes.h"

namespace stdgmrf {

HistoryCut CutHistory(int nodes, int steps, const ModelOptions& options, int covariates,
                      int rows_at_once) {
  // A step works on about this many cells of all the lanes. Longer strands restore long gaps
  // better.
  constexpr int kCellsPerStrand = 3000;
  constexpr int kCellsPerWholeStretch = 16'000;  // For a model that cannot have strands.
  // At least, so that few of the steps are initial ones: in a whole stretch, and in a strand.
  constexpr int kStepsPerLag = 16;
  constexpr int kStrandStepsPerLag = 5;

  const int order = options.lags();
  const int lags = std::max(order, 2);
  const int affordable = std::max(kCellsPerStrand, rows_at_once) / nodes;
  // The lanes that a small history leaves over take more samples of it.
  int distinct = 1;
  while (distinct < kStrands &&
         distinct * std::max(affordable, kStrandStepsPerLag * lags) * 4 / 3 < steps - order)
    distinct *= 2;
  // A wide network is worth splitting even if that leaves its strands very short.
  if (steps >= order + kStrands && steps > kStrands * affordable) distinct = kStrands;

  const int strands = distinct == 1 || options.varies(covariates) ? 1 : kStrands;
  const int predicted =
      strands == 1
          ? std::max({kCellsPerWholeStretch / nodes, affordable * 4 / 3, kStepsPerLag * lags})
          : std::max(affordable, kStrandStepsPerLag * lags);
  if (options.per_step || (strands == 1 && steps <= predicted + order))
    return {steps, order, steps};
  const int copies = strands == 1 ? 1 : kStrands / distinct;
  const int count =
      copies > 1 ? distinct : strands * DivideRoundingUp(steps - order, strands * predicted);
  return {steps,          order,   order + DivideRoundingUp(steps - order, count),
          count * copies, strands, copies};
}

}  // namespace stdgmrf
