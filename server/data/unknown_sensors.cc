#include "server/data/unknown_sensors.h"

#include <cmath>

#include "server/spec/identifiers.h"
#include "server/spec/instants.h"

namespace stdgmrf {

void UnknownSensors::See(const v1::Observation& row) {
  const std::lock_guard lock(mutex_);
  if (!by_id_.contains(row.sensor()) &&
      (by_id_.size() == kMostListed || !CheckSensorId(row.sensor()).ok()))
    return;
  v1::UnknownSensor& sensor = by_id_[row.sensor()];
  sensor.set_sensor(row.sensor());
  sensor.set_reading_count(sensor.reading_count() + 1);
  if (!row.has_time() || !ToMicros(row.time(), "time").ok() || !std::isfinite(row.value()) ||
      (sensor.has_last_reading_time() &&
       row.time().seconds() < sensor.last_reading_time().seconds()))
    return;
  *sensor.mutable_last_reading_time() = row.time();
  sensor.set_last_value(row.value());
}

std::vector<v1::UnknownSensor> UnknownSensors::List(const SensorIndex& known) {
  const std::lock_guard lock(mutex_);
  std::erase_if(by_id_,
                [&](const auto& entry) { return known.PositionOf(entry.first).has_value(); });
  std::vector<v1::UnknownSensor> all;
  all.reserve(by_id_.size());
  for (const auto& [id, sensor] : by_id_) all.push_back(sensor);
  return all;
}

std::string UnknownSensors::Serialise(const SensorIndex& known) {
  v1::QuerySensorsResponse message;
  for (const v1::UnknownSensor& sensor : List(known)) *message.add_unknown_sensors() = sensor;
  return message.SerializeAsString();
}

void UnknownSensors::Replace(const std::string& serialised) {
  v1::QuerySensorsResponse message;
  if (!message.ParseFromString(serialised)) message.Clear();
  const std::lock_guard lock(mutex_);
  by_id_.clear();
  for (const v1::UnknownSensor& unknown_sensor : message.unknown_sensors())
    by_id_[unknown_sensor.sensor()] = unknown_sensor;
}

}  // namespace stdgmrf
