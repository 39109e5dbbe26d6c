#include "client/input/layout/sensor_stays.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stdgmrf {

bool AtOnePlace(const v1::Sensor& a, const v1::Sensor& b) {
  return a.position_case() == b.position_case() && a.point().x() == b.point().x() &&
         a.point().y() == b.point().y() &&
         std::hypot(a.lat_lng().latitude() - b.lat_lng().latitude(),
                    a.lat_lng().longitude() - b.lat_lng().longitude()) <= 1e-3;
}

void SensorStays::Add(Stay stay) {
  // Far more than a model takes. A mobile sensor's endless feed must not fill the memory.
  constexpr size_t kMostStays = 10'000;
  std::vector<Stay>& stays = by_sensor_[stay.site.id()];
  if (!stays.empty() && AtOnePlace(stays.back().site, stay.site)) {
    stays.back().first = std::min(stays.back().first, stay.first);
    stays.back().last = std::max(stays.back().last, stay.last);
  } else if (stays.size() < kMostStays) {
    stays.push_back(std::move(stay));
  }
}

void SensorStays::Add(const SensorStays& others) {
  for (const auto& [id, stays] : others.by_sensor_) {
    for (const Stay& stay : stays) Add(stay);
  }
}

std::map<std::string, std::vector<SensorStays::Stay>> SensorStays::InOrder() const {
  SensorStays joined;
  for (auto [id, stays] : by_sensor_) {
    std::ranges::stable_sort(stays, {}, &Stay::first);
    for (Stay& stay : stays) joined.Add(std::move(stay));
  }
  return std::move(joined.by_sensor_);
}

}  // namespace stdgmrf
