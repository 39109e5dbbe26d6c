// Reads GeoJSON: what points and polygons share, and polygons as the API's areas.

#pragma once

#include <google/protobuf/struct.pb.h>

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "stdgmrf/v1/query.pb.h"

namespace stdgmrf {

using JsonValue = google::protobuf::Value;

inline constexpr size_t kMostGeoJsonBytes = 64 << 20;
inline constexpr int kDeepestGeoJson = 20;
inline constexpr size_t kMostGeoJsonFeatures = 1'000'000;
// Numbers, texts, lists and objects, in one feature or around them all. A polygon with all the
// corners that an area may have takes three fifths of these.
inline constexpr size_t kMostValuesInFeature = 1'000'000;

// An empty value if there is none.
const JsonValue& Member(const JsonValue& object, const char* name);

// A parsed value takes a hundred times its text, so the features of a collection are parsed one at
// a time. The text must outlive this.
class GeoJson {
 public:
  // In errors, `name` says where the text came from.
  static absl::StatusOr<GeoJson> Parse(const std::string& name, absl::string_view json);

  // Without the features of a collection.
  const JsonValue& root() const { return root_; }
  size_t feature_count() const { return parsed_.size() + texts_.size(); }
  // Those of a collection, or the root if it is one. They count from 1, and an error gains the name
  // of the file and the feature.
  absl::Status ForEachFeature(
      absl::FunctionRef<absl::Status(const JsonValue& feature, int number)> visit) const;

 private:
  std::string name_;
  JsonValue root_;
  std::vector<JsonValue> parsed_;
  std::vector<absl::string_view> texts_;
};

// One for each feature, or for a bare geometry. Its id is its property `id` or `name`, or else the
// feature's own id, or its number. Its other properties are its labels.
absl::StatusOr<std::vector<v1::Area>> AreasOfGeoJson(const std::string& name,
                                                     const std::string& json);

}  // namespace stdgmrf
