// A solved span of steps, with all that it was solved from. Immutable, so readers share it without
// a lock.

#pragma once

#include <memory>
#include <string>

#include "core/infer/posterior.h"
#include "server/registry/extent.h"
#include "server/registry/version.h"

namespace stdgmrf {

// A model at one instant.
struct Basis {
  int64_t generation = 0;  // Rises with every change of the rest.
  std::shared_ptr<const ModelSpec> spec;
  std::shared_ptr<const Version> version;  // Null before the first training.
  Extent extent;
  int covariates = 0;
};

struct Snapshot {
  Basis basis;
  StepSpan span;
  int64_t load_time = 0;
  std::vector<double> observed;  // [step][sensor]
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
