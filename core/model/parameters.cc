#include "core/model/parameters.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/check.h"

namespace stdgmrf {
namespace {

// Both lists of owners are ascending.
void CopyByOwner(const NamedBlock& from, const std::vector<NodePair>& owners,
                 std::span<double> to) {
  for (size_t i = 0; i < owners.size(); ++i) {
    const auto found = std::ranges::lower_bound(from.owners, owners[i]);
    if (found == from.owners.end() || *found != owners[i]) continue;
    size_t source = found - from.owners.begin();
    for (size_t target = i; target < to.size() && source < from.values.size();
         target += owners.size(), source += from.owners.size()) {
      to[target] = from.values[source];
    }
  }
}

}  // namespace

ParameterBlock ParameterBlock::ForEachSensor(int sensors, size_t columns) const {
  ParameterBlock block = *this;
  for (int sensor = 0; sensor < sensors; ++sensor) block.owners.emplace_back(sensor, sensor);
  block.initial.assign(columns * sensors, 0);
  return block;
}

ParameterBlock ParameterBlock::ForEachEdge(const Pattern& pattern) const {
  ParameterBlock block = *this;
  pattern.ForEachEdge([&](int row, int e) { block.owners.emplace_back(row, pattern.column[e]); });
  block.initial.assign(block.owners.size(), 0);
  return block;
}

ParameterSlot ParameterLayout::Add(const std::string& owner, std::vector<ParameterBlock> blocks) {
  const size_t offset = size_;
  for (ParameterBlock& block : blocks) {
    block.name = absl::StrCat(owner, ".", block.name);
    size_ += block.initial.size();
    blocks_.push_back(std::move(block));
  }
  return {offset, size_ - offset};
}

std::vector<double> ParameterLayout::Initial() const { return *Flatten({}); }

NamedParameters ParameterLayout::Name(std::span<const double> values) const {
  STDGMRF_CHECK(values.size() == size_);
  NamedParameters named;
  for (const ParameterBlock& block : blocks_) {
    const auto slot = values.first(block.initial.size());
    named[block.name] = {{slot.begin(), slot.end()}, block.owners};
    values = values.subspan(slot.size());
  }
  return named;
}

absl::StatusOr<std::vector<double>> ParameterLayout::Flatten(const NamedParameters& named) const {
  std::vector<double> values;
  values.reserve(size_);
  for (const ParameterBlock& block : blocks_) {
    values.insert(values.end(), block.initial.begin(), block.initial.end());
    const auto found = named.find(block.name);
    if (found == named.end() || block.initial.empty()) continue;
    const NamedBlock& stored = found->second;
    const std::span<double> slot = std::span(values).last(block.initial.size());
    if (!block.owners.empty() &&
        (stored.owners != block.owners || stored.values.size() != slot.size())) {
      CopyByOwner(stored, block.owners, slot);
    } else if (stored.values.size() == slot.size()) {
      std::ranges::copy(stored.values, slot.begin());
    } else {
      return absl::FailedPreconditionError(
          absl::StrCat("parameter block ", block.name, " has ", stored.values.size(),
                       " values where ", slot.size(), " are needed; train the model again"));
    }
  }
  return values;
}

}  // namespace stdgmrf
