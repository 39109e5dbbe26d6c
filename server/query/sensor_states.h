// The state of a model's nodes as of one step.

#pragma once

#include "server/serving/registry.h"

namespace stdgmrf {

// It takes them from the solved window where that holds the step. Otherwise it reads the window
// that ends there, in which case it knows of no faults but those of invalid readings.
class SensorStates {
 public:
  // `step` defaults to the present. Fails without readings.
  static absl::StatusOr<SensorStates> Load(Registry& registry, ServedModel& model,
                                           std::optional<int64_t> step, bool allow_stale,
                                           Call& call);

  const ModelSpec& spec() const { return *revision_.spec; }
  SensorActivity ActivityOf(int quantity, int node) const;
  v1::SensorState StateOf(int quantity, int node) const;
  std::span<const FaultSpan> fault_spans(int quantity) const;

 private:
  ModelRevision revision_;
  int64_t step_ = 0;
  StepSpan span_;  // The steps that it judges by.
  SharedSnapshot window_;
  LoadedReadings readings_;  // Without a window.
};

}  // namespace stdgmrf
