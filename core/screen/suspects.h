// Finds readings that look broken, without a model.
//
// A run of bad readings supports itself, so no single one has a large residual, and a -999 would
// wreck the scale before there is any model to ask. So suspects are set aside first. Training never
// sees them, and a solve takes back those that the other readings bear out (screen/review.h).
//
//   out of range   beyond a wide gap from the usual values, and no neighbour is too; or a code
//   stuck          a run of n equal readings, with n ≥ 6 and (rate of repeats)^(n - 1) < 10⁻⁶
//   spike          a jump and a jump back, each over 4 times the 95th percentile of changes
//
// While no neighbour is read, nothing contradicts a run of differing readings, so it is believed.
//
// The usual values, the rates and the percentile are fitted in training. Beyond them, a reading is
// judged by the steps within kNearbySteps alone.

#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/data/readings.h"
#include "core/graph/network.h"
#include "core/model/options.h"

namespace stdgmrf {

enum class Fault : uint8_t { kNone, kSpike, kStuck, kOutOfRange, kMiscalibrated };

// The initial values suspect nothing.
struct SuspectRules {
  struct Node {
    // Sensors are compared on this scale, on which most of each one's readings lie within ±1.
    double Scaled(double value) const { return (value - origin) / unit; }

    // A sensor that mostly rests, as a quiet bus stop does at zero, has a large residual whenever
    // it moves at all. So a spike must also miss by this much, in the readings' unit.
    double LeastMiss() const {
      return own_repeat_rate > 0 ? own_repeat_rate * spike_height * unit : 0;
    }

    double origin = 0;
    double unit = 1;
    double lowest = 0;               // Of its readings.
    double spike_height = HUGE_VAL;  // Scaled.
    double repeat_rate = 1;          // How often the other nodes repeat their last reading.
    double own_repeat_rate = 0;
  };

  // A node that was added since training has the rules of the network as a whole.
  const Node& Of(int node) const { return node < std::ssize(nodes) ? nodes[node] : network; }

  // Sensors that rest at their lowest reading rest alike, whatever their offsets.
  double RestValue(int node, double value) const {
    return value == Of(node).lowest ? network.lowest : value;
  }

  bool IsLearnedCode(double value) const { return std::ranges::count(codes, value) > 0; }

  void Transfer(Archive& archive);

  double low = -HUGE_VAL;  // Scaled.
  double high = HUGE_VAL;
  std::vector<Node> nodes;
  Node network;
  // The rate of repeats after each value at which sensors are seen to rest, such as no rain.
  std::map<double, double> rest_rate;
  // Values out of range that came again and again, to the last digit, as only a code does.
  std::vector<double> codes;
};

// Whether the reading at `step` lies far further from the local level than both readings beside it.
// Without a neighbour to ask, only such a reading is a spike. Showers come like that, so no
// reading does while the series mostly rests at zero. `series` is NaN where there is none.
bool StandsAlone(int step, absl::FunctionRef<double(int step)> series);

SuspectRules FitSuspectRules(const Network& network, const Readings& readings);

// [step][sensor]. Only nodes are judged, and not by a reading that states its own sd or is an
// inequality.
std::vector<Fault> FindSuspects(const Network& network, const SuspectRules& fitted,
                                const Readings& readings, const ModelOptions& options = {});

Readings WithoutSuspects(const Network& network, const SuspectRules& fitted, Readings readings,
                         const ModelOptions& options = {});

}  // namespace stdgmrf
