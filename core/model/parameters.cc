#include "core/model/parameters.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace stdgmrf {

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
  NamedParameters named;
  for (const ParameterBlock& block : blocks_) {
    const auto own = values.first(block.initial.size());
    named[block.name].assign(own.begin(), own.end());
    values = values.subspan(own.size());
  }
  return named;
}

absl::StatusOr<std::vector<double>> ParameterLayout::Flatten(const NamedParameters& named) const {
  std::vector<double> values;
  for (const ParameterBlock& block : blocks_) {
    const auto found = named.find(block.name);
    const std::vector<double>& own = found == named.end() ? block.initial : found->second;
    if (own.size() != block.initial.size()) {
      return absl::FailedPreconditionError(
          absl::StrCat("parameter block ", block.name, " has ", own.size(), " values where ",
                       block.initial.size(), " are needed; train the model again"));
    }
    values.insert(values.end(), own.begin(), own.end());
  }
  return values;
}

}  // namespace stdgmrf
