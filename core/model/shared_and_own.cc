#include "core/model/shared_and_own.h"

#include <utility>

namespace stdgmrf {

void SharedAndOwn::AddColumns(ParameterLayout& layout, const std::string& owner,
                              ParameterBlock shared, std::optional<ParameterBlock> block) {
  const size_t count = shared.initial.size();
  std::optional<size_t> first_own;
  if (block) {
    block->name = shared.name + "_per_sensor";
    first_own = layout.Add(owner, {block->ForEachSensor(rows_, count)}).offset;
  }
  const size_t first_shared = layout.Add(owner, {std::move(shared)}).offset;
  for (size_t i = 0; i < count; ++i) {
    columns_.push_back({first_shared + i, first_own});
    if (first_own) *first_own += rows_;
  }
}

std::vector<double> SharedAndOwn::Evaluate(std::span<const double> parameters) const {
  std::vector<double> values;
  values.reserve(rows_ * columns_.size());
  for (int row = 0; row < rows_; ++row) {
    for (const Column& column : columns_) {
      values.push_back(parameters[column.shared] +
                       (column.own ? parameters[*column.own + row] : 0));
    }
  }
  return values;
}

void SharedAndOwn::Backpropagate(std::span<const double> value_gradient,
                                 std::span<double> gradient) const {
  auto upstream = value_gradient.begin();
  for (int row = 0; row < rows_; ++row) {
    for (const Column& column : columns_) {
      gradient[column.shared] += *upstream;
      if (column.own) gradient[*column.own + row] += *upstream;
      ++upstream;
    }
  }
}

void SharedAndOwn::Shift(double amount, std::span<double> parameters) const {
  for (const Column& column : columns_) parameters[column.shared] += amount;
}

}  // namespace stdgmrf
