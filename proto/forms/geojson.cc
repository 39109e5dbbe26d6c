#include "proto/forms/geojson.h"

#include <google/protobuf/util/json_util.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/json_nesting.h"
#include "base/number_text.h"
#include "base/status_macros.h"
#include "proto/forms/quoted.h"

namespace stdgmrf {
namespace {

std::string LabelText(const JsonValue& value) {
  return value.has_number_value() ? ExactNumber(value.number_value()) : value.string_value();
}

absl::Status AddPolygon(const JsonValue& rings, v1::Area& area) {
  v1::Area::Polygon& polygon = *area.add_polygons();
  for (const JsonValue& points : rings.list_value().values()) {
    v1::Area::Ring& ring = *polygon.add_rings();
    for (const JsonValue& point : points.list_value().values()) {
      const auto& numbers = point.list_value().values();
      if (numbers.size() < 2 || !std::ranges::all_of(numbers, &JsonValue::has_number_value))
        return absl::InvalidArgumentError("each corner must be two numbers, without quotes");
      ring.add_x(numbers[0].number_value());
      ring.add_y(numbers[1].number_value());
    }
  }
  return absl::OkStatus();
}

absl::Status AddGeometry(const JsonValue& geometry, v1::Area& area) {
  const std::string& type = Member(geometry, "type").string_value();
  if (type == "Polygon") return AddPolygon(Member(geometry, "coordinates"), area);
  const bool collection = type == "GeometryCollection";
  if (type != "MultiPolygon" && !collection) {
    return absl::InvalidArgumentError(
        absl::StrCat("its geometry, of type ", Quoted(type), ", is no polygon; points are places"));
  }
  for (const JsonValue& part :
       Member(geometry, collection ? "geometries" : "coordinates").list_value().values())
    RETURN_IF_ERROR(collection ? AddGeometry(part, area) : AddPolygon(part, area));
  return absl::OkStatus();
}

absl::StatusOr<JsonValue> ParseValue(const std::string& name, const std::string& json) {
  size_t values = 0;
  ForEachJsonSign(json, [&](size_t i) { values += absl::StrContains(",[{", json[i]) ? 1 : 0; });
  if (values > kMostValuesInFeature) {
    return absl::InvalidArgumentError(absl::StrCat(name, " has over ", kMostValuesInFeature,
                                                   " values in one feature; simplify it"));
  }
  JsonValue value;
  if (google::protobuf::util::JsonStringToMessage(json, &value).ok()) return value;
  return absl::InvalidArgumentError(
      name + " looks like GeoJSON, but is not valid JSON in UTF-8; is it cut short?");
}

// The elements of the root's list "features", up to one more than the limit. `rest` gets all else.
std::vector<absl::string_view> SplitFeatures(absl::string_view json, std::string& rest) {
  std::vector<absl::string_view> features;
  int depth = 0;
  bool named = false;
  bool inside = false;
  size_t start = 0;  // Just after the last sign that was not within a member or a feature.
  size_t copied = 0;
  ForEachJsonSign(json, [&](size_t i) {
    const char sign = json[i];
    const bool closes = sign == ']' || sign == '}';
    const auto before = [&] { return absl::StripAsciiWhitespace(json.substr(start, i - start)); };
    if (depth == 1 && sign == ':') named = before() == "\"features\"";
    if (inside && depth == 2 && (closes || sign == ',')) {
      if (!before().empty() && features.size() <= kMostGeoJsonFeatures)
        features.push_back(before());
      inside = !closes;
      start = i + 1;
      copied = i;
    } else if (depth == 1 && sign == '[' && named) {
      absl::StrAppend(&rest, json.substr(copied, i + 1 - copied));
      inside = true;
      copied = i + 1;
    }
    if (depth <= 1) start = i + 1;
    depth += closes ? -1 : sign == '[' || sign == '{' ? 1 : 0;
  });
  absl::StrAppend(&rest, json.substr(copied));
  return features;
}

absl::StatusOr<v1::Area> AreaOf(const JsonValue& feature, const JsonValue& geometry, int number) {
  v1::Area area;
  for (const auto& [key, value] : Member(feature, "properties").struct_value().fields())
    (*area.mutable_labels())[key] = LabelText(value);
  for (const char* wanted : {"id", "name"}) {
    for (const auto& [key, text] : area.labels()) {
      if (area.id().empty() && absl::EqualsIgnoreCase(key, wanted)) area.set_id(text);
    }
    // GIS programs number their features, and a name says more than that.
    if (area.id().empty()) area.set_id(Member(feature, "id").string_value());
  }
  if (area.id().empty()) area.set_id(LabelText(Member(feature, "id")));
  if (area.id().empty()) area.set_id(absl::StrCat(number));
  RETURN_IF_ERROR(AddGeometry(geometry, area));
  return area;
}

}  // namespace

absl::StatusOr<GeoJson> GeoJson::Parse(const std::string& name, absl::string_view json) {
  if (NestingDepth(json) > kDeepestGeoJson) {
    return absl::InvalidArgumentError(
        absl::StrCat(name, " is JSON that nests over ", kDeepestGeoJson,
                     " levels deep, which is the limit; save it as CSV"));
  }
  GeoJson file;
  file.name_ = name;
  std::string rest;
  file.texts_ = SplitFeatures(absl::StripPrefix(json, "\uFEFF"), rest);
  if (file.texts_.size() > kMostGeoJsonFeatures) {
    return absl::InvalidArgumentError(absl::StrCat(name, " has over ", kMostGeoJsonFeatures,
                                                   " features; keep those that you need"));
  }
  ASSIGN_OR_RETURN(file.root_, ParseValue(name, rest));
  // The parser also takes keys without double quotes, under which a list stays in the root.
  const auto& unsplit = Member(file.root_, "features").list_value().values();
  file.parsed_.assign(unsplit.begin(), unsplit.end());
  if (Member(file.root_, "type").string_value() == "Feature") file.parsed_ = {file.root_};
  return file;
}

absl::Status GeoJson::ForEachFeature(
    absl::FunctionRef<absl::Status(const JsonValue& feature, int number)> visit) const {
  for (size_t i = 0; i < feature_count(); ++i) {
    ASSIGN_OR_RETURN(const JsonValue feature, i < texts_.size()
                                                  ? ParseValue(name_, std::string(texts_[i]))
                                                  : parsed_[i - texts_.size()]);
    const absl::Status status = visit(feature, static_cast<int>(i) + 1);
    if (status.ok()) continue;
    return absl::InvalidArgumentError(
        absl::StrCat(name_, ", feature ", i + 1, ": ", status.message()));
  }
  return absl::OkStatus();
}

const JsonValue& Member(const JsonValue& object, const char* name) {
  const auto& fields = object.struct_value().fields();
  const auto found = fields.find(name);
  return found == fields.end() ? JsonValue::default_instance() : found->second;
}

absl::StatusOr<std::vector<v1::Area>> AreasOfGeoJson(const std::string& name,
                                                     const std::string& json) {
  ASSIGN_OR_RETURN(const GeoJson file, GeoJson::Parse(name, json));
  std::vector<v1::Area> areas;
  RETURN_IF_ERROR(file.ForEachFeature([&](const JsonValue& feature, int number) -> absl::Status {
    ASSIGN_OR_RETURN(areas.emplace_back(), AreaOf(feature, Member(feature, "geometry"), number));
    return absl::OkStatus();
  }));
  if (!areas.empty()) return areas;
  if (Member(file.root(), "type").string_value() == "FeatureCollection")
    return absl::InvalidArgumentError(name + " has no features");
  const absl::StatusOr<v1::Area> bare = AreaOf(file.root(), file.root(), 1);
  if (bare.ok()) return std::vector{*bare};
  return absl::InvalidArgumentError(absl::StrCat(name, ": ", bare.status().message()));
}

}  // namespace stdgmrf
