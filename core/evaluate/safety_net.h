// Checks a trained model against linear interpolation and a neighbour rule, so that it is never
// quietly worse than they are.
//
// Any model loses at some sensor by chance. So while it wins overall, a sensor is named only if a
// rule's RMSE there is under four fifths of the model's, and the loss, taken gap by gap, is
// over 2.5 standard errors. Once the model loses overall, every sensor that it loses at is named.

#pragma once

#include <optional>

#include "core/data/score.h"
#include "core/evaluate/predictions.h"

namespace stdgmrf {

// `visible` is what the predictions were made from, less any faults. Nothing if no node's reading
// was predicted.
std::optional<Comparison> CompareWithRules(const Network& network, const Readings& visible,
                                           const std::vector<Prediction>& predictions);

}  // namespace stdgmrf
