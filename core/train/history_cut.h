// Cuts a history into the stretches that training steps see, one each.
//
// One sample does nearly as well as fifteen. So a stretch is kStrands neighbouring strands, which
// share the lanes; see backend/lanes.h. The first steps of a strand have no past to be predicted
// from, so strands overlap by at least that many.
//
// The strands are neighbours in time, because strands from far apart did 1-3% worse on rivers and
// traffic. Their samples are drawn again now and then, or the parameters would come to fit them.

#pragma once

#include <cstdint>

#include "core/model/options.h"

namespace stdgmrf {

struct HistoryCut {
  // Strands are spread evenly, from the first step to the last.
  int Start(int index) const {
    const int distinct = count / copies;
    return distinct == 1
               ? 0
               : static_cast<int>(int64_t{steps - length} * (index / copies) / (distinct - 1));
  }
  // What a strand counts for, so that each step counts once in all.
  double Share() const {
    return count == 1 ? 1 : static_cast<double>(steps - order) / count / (length - order);
  }

  int steps = 0;
  int order = 0;
  int length = 0;   // Of a strand.
  int count = 1;    // Of all the strands.
  int strands = 1;  // In a stretch.
  int copies = 1;   // Of each strand, side by side, with other noise.
};

// A back end that needs many rows at once to keep it busy gets longer strands. Its steps then take
// no longer, and their gradients are surer.
HistoryCut CutHistory(int nodes, int steps, const ModelOptions& options, int covariates,
                      int rows_at_once);

}  // namespace stdgmrf
