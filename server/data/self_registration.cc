#include "server/data/self_registration.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/status_macros.h"
#include "server/data/observations.h"
#include "server/data/spec_changes.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

// In order of arrival. A row that would be refused anyway registers nothing.
std::vector<std::string> UnknownIds(const ModelState& state,
                                    const v1::WriteObservationsRequest& request) {
  const auto limit = static_cast<size_t>(state.spec->message.self_registration_limit());
  std::vector<std::string> ids;
  std::set<std::string> seen;
  for (const v1::Observation& row : request.observations()) {
    if (ids.size() == limit) break;
    if (!state.PositionOf(row.sensor()) && row.covariate().empty() && row.has_value() &&
        row.has_time() && ToMicros(row.time(), "time").ok() &&
        CheckNumbers({.value = row.value()}).ok() && CheckSensorId(row.sensor()).ok() &&
        seen.insert(row.sensor()).second)
      ids.push_back(row.sensor());
  }
  return ids;
}

void PlaceAtTheMiddle(const Positions& positions, v1::Sensor& sensor) {
  const Point first = positions.points[0];
  Point middle = first;
  const auto count = static_cast<double>(positions.points.size());
  for (const Point point : positions.points) {
    // The short way round, for a network that spans the antimeridian.
    middle.x +=
        (positions.geographic ? std::remainder(point.x - first.x, 360) : point.x - first.x) / count;
    middle.y += (point.y - first.y) / count;
  }
  if (positions.geographic) {
    sensor.mutable_lat_lng()->set_longitude(std::remainder(middle.x, 360));
    sensor.mutable_lat_lng()->set_latitude(std::clamp(middle.y, -90.0, 90.0));
  } else {
    sensor.mutable_point()->set_x(middle.x);
    sensor.mutable_point()->set_y(middle.y);
  }
  sensor.set_position_guessed(true);
}

// Takes what is sound of the sender's description, so that a flaw in it costs no readings.
v1::Sensor NewSensor(const Positions& positions, const std::string& id, const v1::Sensor& given) {
  v1::Sensor sensor;
  sensor.set_id(id);
  sensor.set_self_registered(true);
  if (CheckDescription(given).ok()) {
    sensor.set_display_name(given.display_name());
    *sensor.mutable_labels() = given.labels();
  }
  if (positions.points.empty()) return sensor;
  if (!(positions.geographic ? given.has_lat_lng() : given.has_point()) || !PointOf(given).ok()) {
    PlaceAtTheMiddle(positions, sensor);
  } else if (positions.geographic) {
    *sensor.mutable_lat_lng() = given.lat_lng();
  } else {
    *sensor.mutable_point() = given.point();
  }
  return sensor;
}

}  // namespace

int RoomToRegister(const ModelState& state) {
  const auto& sensors = state.spec->network_message.sensors();
  return state.spec->message.self_registration_limit() - state.newcomer_count() -
         static_cast<int>(std::ranges::count_if(sensors, &v1::Sensor::self_registered));
}

absl::StatusOr<std::vector<std::string>> RegisterUnknownSensors(
    ModelRecord& model, const v1::WriteObservationsRequest& request, int64_t memory_budget) {
  std::vector<std::string> ids = UnknownIds(model.state(), request);
  if (ids.empty()) return ids;
  std::map<std::string, v1::Sensor> described;
  for (const v1::Sensor& sensor : request.sensors()) described.emplace(sensor.id(), sensor);

  RETURN_IF_ERROR(AddNodes(model, memory_budget, [&](const ModelState& now) {
    // Another write, an operator or another replica may have added some meanwhile.
    ids = UnknownIds(now, request);
    ids.resize(std::clamp<int64_t>(RoomToRegister(now), 0, std::ssize(ids)));
    v1::Network added;
    for (const std::string& id : ids)
      *added.add_sensors() = NewSensor(now.spec->positions, id, described[id]);
    return added;
  }));
  return ids;
}

}  // namespace stdgmrf
