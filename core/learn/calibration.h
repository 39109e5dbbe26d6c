// What every sd must be multiplied by for 90% intervals to hold 90% of unseen readings.
//
// Errors come in spells, so the few blocks that a short history can spare may mislead. There the
// factor is taken in two parts: how the finished model does on many blocks all over the history,
// though it has seen them; and how much seeing them flatters it, which one set of blocks can show,
// since the two models meet the same spells in it.

#pragma once

#include "core/data/score.h"
#include "core/learn/held_out.h"

namespace stdgmrf {

// The factor that these predictions ask for.
double SdFactor(const std::vector<Prediction>& predictions);

// `unseen` and `seen` are of the same blocks, and `everywhere` includes them.
double SdFactor(const std::vector<Prediction>& unseen, const std::vector<Prediction>& seen,
                const std::vector<Prediction>& everywhere);

Score ScoreOf(const std::vector<Prediction>& predictions, double sd_factor,
              const ValueTransform& transform);

}  // namespace stdgmrf
