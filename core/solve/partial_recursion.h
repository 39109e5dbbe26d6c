// Runs a recursion again after some of its inputs have changed, and skips what that cannot affect.
//
// The banded factor's recursions forget their start, as a Kalman filter does. So one may start from
// nothing a little before a change, and stop once it gives the old results again. If it has not
// caught up with them by the change, it starts from twice as far back.

#pragma once

#include <algorithm>
#include <vector>

namespace stdgmrf {

enum class Advance { kSame, kDifferent, kFailed };

// restart(position) clears the recursion's state, which is right only at position zero.
// advance(position, keep) takes one step, and compares its result with the old one, which it
// replaces if `keep`. The state is the results of `order` positions. Returns whether none failed.
template <class Restart, class Step>
bool RedoRecursion(const std::vector<bool>& changed, int order, const Restart& restart,
                   const Step& advance) {
  const auto count = static_cast<int>(changed.size());
  const auto change_from = [&](int position) {
    return static_cast<int>(std::find(changed.begin() + position, changed.end(), true) -
                            changed.begin());
  };
  int lead = 8 * (order + 1);
  for (int change = change_from(0); change < count;) {
    const int start = std::max(change - lead, 0);
    const int first_change = change;
    restart(start);
    int same = 0;
    for (int position = start; position < count; ++position) {
      if (position == first_change && start > 0 && same <= order) {
        lead *= 2;
        break;
      }
      const Advance outcome = advance(position, /*keep=*/position >= first_change);
      if (outcome == Advance::kFailed) return false;
      same = outcome == Advance::kSame && position != change ? same + 1 : 0;
      if (position == change) change = change_from(position + 1);
      if (position >= first_change && same > order && (change == count || change > position + lead))
        break;
    }
  }
  return true;
}

}  // namespace stdgmrf
