// The ids that have sent readings to a model that has no such sensor. The store keeps the list.

#pragma once

#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "server/spec/network_spec.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

// Thread-safe.
class UnknownSensors {
 public:
  static constexpr size_t kMostListed = 1000;

  // Takes in the row of an unknown sensor, unless its id could not be a sensor's.
  void See(const v1::Observation& row);
  // Sorted. It forgets those that have been added since.
  std::vector<v1::UnknownSensor> List(const SensorIndex& known);

  std::string Serialise(const SensorIndex& known);
  void Replace(const std::string& serialised);

 private:
  std::mutex mutex_;
  std::map<std::string, v1::UnknownSensor> by_id_;
};

}  // namespace stdgmrf
