// Says in words how a model did beside the simple rules.

#pragma once

#include <string>

#include "stdgmrf/v1/model.pb.h"

namespace stdgmrf {

// One line, such as "RMSE 0.8 on 950 hidden readings: 60% better than linear interpolation (2),
// ...".
std::string ComparisonLine(const v1::Comparison& comparison);

// Names the sensors at which a rule did better. Empty if there is none.
std::string ComparisonWarning(const v1::Comparison& comparison);

// What the other quantities do for this one, without a full stop.
std::string JointLine(const v1::TrainedQuantity& quantity);

}  // namespace stdgmrf
