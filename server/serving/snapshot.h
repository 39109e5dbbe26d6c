// A solved span of steps, with all that it was solved from. Immutable, so readers share it without
// a lock.

#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/infer/quantity_posterior.h"
#include "server/data/model_health.h"
#include "server/serving/sensor_activity.h"

namespace stdgmrf {

// What decides whether a snapshot's answers still hold.
struct SnapshotBasis {
  ModelRevision revision;
  StepSpan tile;  // The steps that it answers for.
  StepSpan span;  // Those with their context.
  int64_t load_time = 0;
  std::shared_ptr<const ModelFaultSpans> fault_spans;  // Of the whole revision.
  int64_t last_needed_step = kEndlessSteps;  // Writes to later steps change nothing in it.
};

struct Snapshot : SnapshotBasis {
  LoadedReadings observed;  // Without the covariates.
  // [quantity][node], over the window. Only a snapshot that ends with the window has them.
  std::vector<std::vector<SensorActivity>> activity;
  JointPosterior posterior;
  std::string device;
  int64_t bytes = 0;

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

  bool IsWholeWindow() const { return tile == revision.extent.window; }

  // The rest are for the window or its head. Sensors are judged as of `step`, which is the last or
  // a later one, unless this is the whole window.
  SensorActivity ActivityAt(int quantity, int node, int64_t step) const;
  v1::SensorState StateAt(int quantity, int node, int64_t step) const;
  v1::WindowStatus Summarise(int64_t now) const;
  // The usual interval of the median sensor.
  int FeedInterval() const;
};

}  // namespace stdgmrf
