// The neighbourhood in time on which a correction may depend.
//
// An answer must not depend on which span of steps happened to be solved. So whatever a correction
// needs is either fitted in training and stored, or taken from the steps this near to the cell.

#pragma once

namespace stdgmrf {

inline constexpr int kNearbySteps = 48;  // On each side.

}  // namespace stdgmrf
