// A model's parameters: one flat vector while computing, named blocks when stored.

#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace stdgmrf {

// Blocks of one family are shrunk toward the shared value together.
enum class Family { kShared, kSensor, kSpatialEdge, kTemporalEdge, kCycle, kLaterLags };
inline constexpr int kFamilies = 6;

struct ParameterBlock {
  std::string name;
  std::vector<double> initial;  // Also the mean of a Gaussian prior.
  double rate = 0.05;           // Adam's largest step.
  double prior_sd = 3;
  // How far a value may stray from its initial one. Constant readings have no finite optimum.
  double reach = 6;
  Family family = Family::kShared;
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

using NamedParameters = std::map<std::string, std::vector<double>>;

class ParameterLayout {
 public:
  // Appends the blocks side by side, named "owner.block".
  ParameterSlot Add(const std::string& owner, std::vector<ParameterBlock> blocks);

  const std::vector<ParameterBlock>& blocks() const { return blocks_; }
  size_t size() const { return size_; }

  std::vector<double> Initial() const;
  NamedParameters Name(std::span<const double> values) const;
  // A block that `named` lacks keeps its initial values, so terms can be added to stored models.
  absl::StatusOr<std::vector<double>> Flatten(const NamedParameters& named) const;

 private:
  std::vector<ParameterBlock> blocks_;
  size_t size_ = 0;
};

}  // namespace stdgmrf
