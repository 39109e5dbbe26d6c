// A solved span of steps, with all that it was solved from. Immutable, so readers share it without
// a lock.

#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/infer/quantity_posterior.h"
#include "server/serving/answer_cache.h"
#include "server/serving/sensor_activity.h"

namespace stdgmrf {

struct Snapshot : CachedAnswer {
  LoadedReadings observed;  // Without the covariates.
  // [quantity][node], over the window. Only a snapshot that ends with the window has them.
  std::vector<std::vector<SensorActivity>> activity;
  JointPosterior posterior;
  std::string device;

  // The posterior's number for an absolute step.
  int Index(int64_t step) const { return static_cast<int>(step - span.first); }
  size_t SensorCell(int64_t step, int node) const {
    return observed.counted[0].Index(Index(step), node);
  }
  // The quantity must be trained.
  QuantityPosterior Of(int quantity) const {
    return {revision.spec->quantities, posterior, quantity};
  }
  ReadingStatus StatusAt(int quantity, int64_t step, int node) const;
  // That status's fault, or else that the reading is invalid.
  v1::Fault FaultAt(int quantity, int64_t step, int node) const;

  bool IsWholeWindow() const { return role == Role::kWindow; }

  // The rest are for the window or its head. Sensors are judged as of `step`, which is the last or
  // a later one, unless this is the whole window.
  SensorActivity ActivityAt(int quantity, int node, int64_t step) const;
  v1::SensorState StateAt(int quantity, int node, int64_t step) const;
  v1::WindowStatus Summarise(int64_t now) const;
  // The usual interval of the median sensor.
  int FeedInterval() const;
};

using SharedSnapshot = std::shared_ptr<const Snapshot>;

}  // namespace stdgmrf
