// A table of coefficients that the sensors partly share:
//
//   value[sensor][column] = shared[column] + own[sensor][column]
//
// The offsets have a prior centred on zero, so a sensor with few readings stays near the others.

#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/model/parameters.h"

namespace stdgmrf {

// A number for each row and column that is a shared value plus, perhaps, the row's own offset.
class SharedAndOwn {
 public:
  SharedAndOwn() = default;
  explicit SharedAndOwn(int rows) : rows_(rows) {}

  // Appends columns. `own` gives the offsets' prior; it needs no name or initial values.
  void AddColumns(ParameterLayout& layout, const std::string& owner, ParameterBlock shared,
                  std::optional<ParameterBlock> block);

  int columns() const { return static_cast<int>(columns_.size()); }
  std::vector<double> Evaluate(std::span<const double> parameters) const;  // [row][column]
  void Backpropagate(std::span<const double> value_gradient, std::span<double> gradient) const;
  // Each row's own offset in a column that has them.
  std::span<double> Offsets(int column, std::span<double> parameters) const {
    return parameters.subspan(*columns_[column].own, rows_);
  }
  // Adds to every value.
  void Shift(double amount, std::span<double> parameters) const;

 private:
  struct Column {
    size_t shared;
    std::optional<size_t> own;
  };

  int rows_ = 0;
  std::vector<Column> columns_;
};

}  // namespace stdgmrf
