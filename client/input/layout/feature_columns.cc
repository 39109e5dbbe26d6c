#include "client/input/layout/feature_columns.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr std::array kUnknownCodes = {-999.0,  -999.9,   -999.99, -9999.0,
                                      -9999.9, -99999.0, -32768.0};
constexpr double kLargestFeature = 1e15;  // NetCDF fills with 1e20 and more.

}  // namespace

absl::StatusOr<FeatureColumns> FeatureColumns::Find(const CsvTable& table,
                                                    std::span<const int> except) {
  FeatureColumns found;
  const auto add = [&](const std::string& name, int index, bool named) {
    const auto same = [&](const Column& column) {
      return column.name == name || column.index == index;
    };
    if (std::ranges::none_of(found.columns_, same) && std::ranges::count(except, index) == 0)
      found.columns_.push_back({name, index, named});
  };
  const std::optional<int> elevation = table.Find(kElevationColumn);
  for (const std::string& name : table.options().feature_columns) {
    ASSIGN_OR_RETURN(const int index, table.Named(name, "--feature"));
    RETURN_IF_ERROR(table.CheckDistinct({index}));
    add(index == elevation ? kElevationColumn[0] : name, index, true);
  }
  for (const std::string& name : table.options().optional_feature_columns) {
    if (const absl::StatusOr<int> index = table.Named(name, ""); index.ok())
      add(name, *index, true);
  }
  if (elevation) add(kElevationColumn[0], *elevation, false);
  return found;
}

std::vector<int> FeatureColumns::Indices() const {
  std::vector<int> indices(columns_.size());
  std::ranges::transform(columns_, indices.begin(), &Column::index);
  return indices;
}

absl::Status FeatureColumns::Read(CsvTable& table, v1::Sensor& sensor) {
  for (Column& column : columns_) {
    const absl::StatusOr<std::optional<double>> cell = table.OptionalNumber(column.index);
    if (!cell.ok() && column.named) return cell.status();
    const std::optional<double> value = cell.ok() ? *cell : std::nullopt;
    const bool is_code = value && (std::ranges::count(kUnknownCodes, *value) > 0 ||
                                   std::abs(*value) > kLargestFeature);
    if (value && !is_code) (*sensor.mutable_features())[column.name] = *value;
    if ((cell.ok() && !is_code) || std::exchange(column.noted, true)) continue;
    table.options().on_note(absl::StrCat(table.name(), ": ", Excerpt(table.Text(column.index)),
                                         " in column ", table.Headings({column.index}),
                                         " is taken as not known, as is any like it; give a plain "
                                         "number where you have one"));
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
