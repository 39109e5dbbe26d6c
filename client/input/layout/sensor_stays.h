// Where the rows of a file of readings say that each sensor stood, and when.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "stdgmrf/v1/model.pb.h"

namespace stdgmrf {

// To about a hundred metres, since exports round positions in several ways.
bool AtOnePlace(const v1::Sensor& a, const v1::Sensor& b);

class SensorStays {
 public:
  struct Stay {
    v1::Sensor site;  // The sensor's id and position.
    absl::Time first;
    absl::Time last;
  };

  // Rows may come in any order.
  void Add(Stay stay);
  void Add(const SensorStays& others);
  bool empty() const { return by_sensor_.empty(); }
  // By id, each sensor's stays in order of their start.
  std::map<std::string, std::vector<Stay>> InOrder() const;

 private:
  std::map<std::string, std::vector<Stay>> by_sensor_;
};

}  // namespace stdgmrf
