// Finds the factor on every sd that makes 90% intervals hold 90% of unseen readings:
//
//   factor = the 90th percentile of |y - mean| / sd, divided by 1.645
//
// Errors come in spells, so the few blocks that a short history can spare may mislead. There the
// factor has two parts. One is from the finished model, on many blocks that it has seen. The other
// is how much smaller its errors are for having seen a block. One set of blocks can show that,
// since the models with and without them meet the same spells there.

#pragma once

#include "core/learn/predictions.h"

namespace stdgmrf {

// The factor that these predictions ask for.
double SdFactor(const std::vector<Prediction>& predictions);

// `unseen` and `seen` are of the same blocks, and `everywhere` includes them.
double SdFactor(const std::vector<Prediction>& unseen, const std::vector<Prediction>& seen,
                const std::vector<Prediction>& everywhere);

}  // namespace stdgmrf
