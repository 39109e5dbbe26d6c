#include "client/input/table/geojson.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "client/input/table/cell_format.h"
#include "client/input/table/cell_text.h"
#include "client/input/table/column_names.h"
#include "proto/forms/geojson.h"

namespace stdgmrf {
namespace {

using FeatureRow = std::map<std::string, std::string>;

std::string AllDigits(double number) { return CellFormat().Text(number, false); }

std::string ScalarText(const JsonValue& value) {
  if (value.has_number_value()) return AllDigits(value.number_value());
  if (value.has_bool_value()) return value.bool_value() ? "true" : "false";
  return value.string_value();
}

bool HasProperty(const FeatureRow& row, ColumnNames names) {
  return std::ranges::any_of(
      row, [&](const auto& property) { return IsAmong(PlainHeading(property.first), names); });
}

FeatureRow PropertiesOf(const JsonValue& feature, int number) {
  FeatureRow row;
  for (const auto& [key, value] : Member(feature, "properties").struct_value().fields()) {
    // The geometry is the position.
    const std::string plain = PlainHeading(key);
    if (!IsAmong(plain, kLatitudeColumn) && !IsAmong(plain, kLongitudeColumn) &&
        !IsAmong(plain, kXColumn) && !IsAmong(plain, kYColumn))
      row[key] = ScalarText(value);
  }
  // GIS programs number their features, so a property that names the sensor comes first.
  const std::string id = ScalarText(Member(feature, "id"));
  if (!HasProperty(row, kNodeColumn) && (!id.empty() || !HasProperty(row, kNameColumn)))
    row["id"] = id.empty() ? absl::StrCat(number) : id;
  return row;
}

// Empty without a geometry.
absl::StatusOr<std::vector<double>> PointOf(const JsonValue& geometry) {
  std::vector<double> numbers;
  if (!geometry.has_struct_value()) return numbers;
  const std::string& type = Member(geometry, "type").string_value();
  const auto* point = &Member(geometry, "coordinates").list_value().values();
  if (type == "MultiPoint" && point->size() == 1) point = &point->Get(0).list_value().values();
  if (!type.ends_with("Point") || point->size() < 2 ||
      !std::ranges::all_of(*point, &JsonValue::has_number_value)) {
    return absl::InvalidArgumentError(
        type == "Point" ? "its coordinates must be two numbers, without quotes"
                        : absl::StrCat("its geometry, of type ", Excerpt(type),
                                       ", is not one point; export points, such as centroids"));
  }
  numbers.resize(point->size());
  std::ranges::transform(*point, numbers.begin(), &JsonValue::number_value);
  return numbers;
}

// Of a system's name, URN or URL, which ends in its code. EPSG numbers the geographic systems from
// 4001, but for some recent ones. The few projections among them are told by their coordinates.
bool IsInDegrees(absl::string_view system) {
  constexpr std::array kOthers = {84,   83,   27,   3824, 3906, 5340, 6318, 6319,
                                  6668, 6706, 7843, 7844, 8252, 9057, 9755};
  system = absl::StripSuffix(system, "/");
  int code = 0;
  return absl::SimpleAtoi(system.substr(system.find_last_not_of("0123456789") + 1), &code) &&
         ((code > 4000 && code < 5000) || std::ranges::count(kOthers, code) > 0);
}

}  // namespace

absl::StatusOr<std::string> GeoJsonAsCsv(const std::string& name, const std::string& json,
                                         const InputOptions& options) {
  ASSIGN_OR_RETURN(const GeoJson file, GeoJson::Parse(name, json));
  if (file.feature_count() == 0)
    return absl::InvalidArgumentError(name + " is JSON without GeoJSON features");
  // A row ends with its last property, since later features may bring more.
  std::map<std::string, size_t> columns;
  std::string headings;
  std::string rows;
  bool fits_degrees = true;
  RETURN_IF_ERROR(file.ForEachFeature([&](const JsonValue& feature, int number) -> absl::Status {
    FeatureRow properties = PropertiesOf(feature, number);
    ASSIGN_OR_RETURN(const std::vector<double> point, PointOf(Member(feature, "geometry")));
    if (point.size() > 2 && !HasProperty(properties, kElevationColumn))
      properties["elevation"] = AllDigits(point[2]);
    fits_degrees =
        fits_degrees && (point.empty() || (std::abs(point[0]) <= 360 && std::abs(point[1]) <= 90));
    rows += point.empty() ? "," : absl::StrCat(AllDigits(point[0]), ",", AllDigits(point[1]));
    std::map<size_t, const std::string*> cells;
    for (const auto& [key, text] : properties) {
      const auto [column, fresh] = columns.try_emplace(key, columns.size() + 1);
      if (fresh) AppendQuotedCell(key, headings += ',');
      cells[column->second] = &text;
    }
    size_t written = 0;
    for (const auto& [column, text] : cells)
      AppendQuotedCell(*text, rows.append(column - std::exchange(written, column), ','));
    rows += '\n';
    return rows.size() <= 2 * kMostGeoJsonBytes
               ? absl::OkStatus()
               : absl::InvalidArgumentError(
                     "there are too many different properties; keep those that you need");
  }));
  const std::string& system =
      Member(Member(Member(file.root(), "crs"), "properties"), "name").string_value();
  const bool geographic = system.empty() || (fits_degrees && IsInDegrees(system));
  if (!geographic && fits_degrees) {
    options.on_note(absl::StrCat(name, ": its crs ", Excerpt(system),
                                 " is taken for a plane; if these are degrees, remove the crs"));
  }
  return absl::StrCat(geographic ? "lon,lat" : "x,y", headings, "\n", rows);
}

}  // namespace stdgmrf
