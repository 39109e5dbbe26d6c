// A solved span of steps, with all that it was solved from. Immutable, so readers share it without
// a lock.

#pragma once

#include <map>
#include <memory>
#include <string>

#include "core/infer/posterior.h"
#include "server/data/model_state.h"

namespace stdgmrf {

struct Snapshot {
  ModelRevision revision;
  StepSpan tile;  // The steps that it answers for.
  StepSpan span;  // Those with their context.
  int64_t load_time = 0;
  std::vector<double> observed;  // [step][sensor]
  std::map<size_t, Screened> screened;
  Posterior posterior;
  std::string device;
  int64_t bytes = 0;

  // The posterior's number for an absolute step.
  int Index(int64_t step) const { return static_cast<int>(step - span.first); }
  size_t SensorCell(int64_t step, int node) const {
    return Index(step) * posterior.inputs.sensors() + node;
  }
  v1::WindowStatus Summarise() const;
};

}  // namespace stdgmrf
