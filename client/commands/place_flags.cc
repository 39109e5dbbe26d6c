#include "client/commands/place_flags.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/input/bytes/byte_source.h"
#include "proto/forms/geojson.h"

namespace stdgmrf {
namespace {

// Points written as LAT,LON or X,Y, one after another. The longitude goes in x.
absl::StatusOr<std::vector<v1::Vector>> ParsePoints(const char* flag, const std::string& text,
                                                    size_t count, bool geographic) {
  const std::vector<absl::string_view> parts = absl::StrSplit(text, ',');
  std::vector<v1::Vector> points;
  for (double first = 0, second = 0; parts.size() == 2 * count && points.size() < count &&
                                     absl::SimpleAtod(parts[2 * points.size()], &first) &&
                                     absl::SimpleAtod(parts[2 * points.size() + 1], &second);) {
    v1::Vector& point = points.emplace_back();
    point.set_x(geographic ? second : first);
    point.set_y(geographic ? first : second);
  }
  if (points.size() == count) return points;
  const char* one = geographic ? "LAT,LON" : "X,Y";
  const char* two = geographic ? "SOUTH,WEST,NORTH,EAST" : "X0,Y0,X1,Y1";
  return absl::InvalidArgumentError(
      absl::StrCat(flag, " is ", Excerpt(text), "; it must be ", count == 1 ? one : two));
}

}  // namespace

absl::Status AddPlaces(const Invocation& invocation, const QueryFlags& flags,
                       const v1::Model& model,
                       google::protobuf::RepeatedPtrField<v1::Sensor>& places) {
  const bool geographic = model.status().geographic();
  if (!flags.places.empty()) {
    ASSIGN_OR_RETURN(const v1::Network read,
                     ReadNetwork({flags.places}, WithFeaturesOf(model, invocation.input)));
    places = read.sensors();
  }
  for (const std::string& text : flags.at) {
    ASSIGN_OR_RETURN(const auto points, ParsePoints("--at", text, 1, geographic));
    v1::Sensor& place = *places.Add();
    place.set_id(absl::StrCat("place", places.size()));
    *place.mutable_point() = points[0];
    if (!geographic) continue;
    place.mutable_lat_lng()->set_latitude(points[0].y());
    place.mutable_lat_lng()->set_longitude(points[0].x());
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::Grid> GridOf(const QueryFlags& flags, const v1::Model& model) {
  const std::pair<std::string, std::string> size =
      absl::StrSplit(flags.grid, absl::MaxSplits('x', 1));
  int columns = 0;
  int rows = 0;
  if (!absl::SimpleAtoi(size.first, &columns) || !absl::SimpleAtoi(size.second, &rows)) {
    return absl::InvalidArgumentError(absl::StrCat("--grid is ", Excerpt(flags.grid),
                                                   "; it must be COLUMNSxROWS, such as 40x30"));
  }
  v1::Grid grid;
  grid.set_columns(columns);
  grid.set_rows(rows);
  if (flags.bounds.empty()) return grid;
  ASSIGN_OR_RETURN(const auto corners,
                   ParsePoints("--bounds", flags.bounds, 2, model.status().geographic()));
  *grid.mutable_south_west() = corners[0];
  *grid.mutable_north_east() = corners[1];
  return grid;
}

absl::Status AddAreas(const Invocation& invocation, const QueryFlags& flags,
                      google::protobuf::RepeatedPtrField<v1::Area>& areas) {
  if (flags.area.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(ByteSource source, ByteSource::OfFile(flags.area, invocation.input));
  ASSIGN_OR_RETURN(const std::string json, source.ReadAll(kMostGeoJsonBytes, "GeoJSON"));
  ASSIGN_OR_RETURN(const std::vector<v1::Area> read, AreasOfGeoJson(source.name(), json));
  areas.Add(read.begin(), read.end());
  return absl::OkStatus();
}

}  // namespace stdgmrf
