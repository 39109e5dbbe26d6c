// A model's parameters: one flat vector while computing, and named blocks when stored.
//
// Each value has the prior N(initial, (s · prior_sd)²), where s is the prior scale of its family. A
// sensor's or an edge's own value starts at zero, so the prior shrinks it toward the shared one.

#pragma once

#include <array>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/graph/pattern.h"

namespace stdgmrf {

// Blocks of one family are shrunk toward the shared value together.
enum class Family {
  kShared,
  kSensor,
  kSpatialEdge,
  kTemporalEdge,
  kCycle,
  kLaterLags,
  kSignedEdge
};
inline constexpr int kFamilies = 7;

// Multiplies the prior sd of each family. Smaller is more shrinkage.
using PriorScales = std::array<double, kFamilies>;
inline constexpr PriorScales kUnitPriorScales = {1, 1, 1, 1, 1, 1, 1};

struct ParameterBlock {
  std::string name;
  std::vector<double> initial;  // Also the mean of a Gaussian prior.
  double rate = 0.05;           // Adam's largest step.
  double prior_sd = 3;
  // How far a value may stray from its initial one. Constant readings have no finite optimum.
  double reach = 6;
  Family family = Family::kShared;
  // Whom the values concern: a sensor is paired with itself, and an edge is its two ends. The
  // values cycle through them. Empty where all sensors share the values.
  std::vector<NodePair> owners;
  bool couples = false;  // Whether it means something only between two nodes.

  // This block with `columns` zeros for each sensor, or a zero for each edge.
  ParameterBlock ForEachSensor(int sensors, size_t columns = 1) const;
  ParameterBlock ForEachEdge(const Pattern& pattern) const;
};

// Where the blocks of one owner lie in the flat vector.
struct ParameterSlot {
  size_t offset = 0;
  size_t size = 0;

  template <class T>
  std::span<T> In(std::span<T> all) const {
    return all.subspan(offset, size);
  }
};

struct NamedBlock {
  std::vector<double> values;
  std::vector<NodePair> owners;
};
using NamedParameters = std::map<std::string, NamedBlock>;

class ParameterLayout {
 public:
  // Appends the blocks side by side, named "owner.block".
  ParameterSlot Add(const std::string& owner, std::vector<ParameterBlock> blocks);

  const std::vector<ParameterBlock>& blocks() const { return blocks_; }
  size_t size() const { return size_; }

  std::vector<double> Initial() const;
  NamedParameters Name(std::span<const double> values) const;
  // Values go to their owners. What `named` lacks keeps its initial value, so that stored
  // parameters still serve once terms, sensors or edges have been added.
  absl::StatusOr<std::vector<double>> Flatten(const NamedParameters& named) const;

 private:
  std::vector<ParameterBlock> blocks_;
  size_t size_ = 0;
};

}  // namespace stdgmrf
