// A solved span of steps, with all that it was solved from. Immutable, so readers share it without
// a lock.

#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/infer/quantity_posterior.h"
#include "server/data/model_state.h"

namespace stdgmrf {

struct Snapshot {
  ModelRevision revision;
  StepSpan tile;  // The steps that it answers for.
  StepSpan span;  // Those with their context.
  int64_t load_time = 0;
  std::vector<Readings> observed;  // Of each quantity, without the covariates.
  JointPosterior posterior;
  std::string device;
  int64_t bytes = 0;

  // The posterior's number for an absolute step.
  int Index(int64_t step) const { return static_cast<int>(step - span.first); }
  size_t SensorCell(int64_t step, int node) const { return observed[0].Index(Index(step), node); }
  // The quantity must be trained.
  QuantityPosterior Of(int quantity) const {
    return {revision.spec->quantities, posterior, quantity};
  }
  v1::WindowStatus Summarise() const;
};

}  // namespace stdgmrf
