// Describes a job on a model to the gate.

#pragma once

#include <algorithm>
#include <utility>

#include "core/solve/conjugate_gradients.h"
#include "server/compute/job_runner.h"
#include "server/data/model_health.h"

namespace stdgmrf {

// For a job that loads readings, checks their health, and then works in `bytes`.
inline JobRequest ModelJob(const ModelRevision& revision, Priority priority, int64_t bytes,
                           StopRequest stop, int64_t cells = 0) {
  const int64_t checking = std::max(LoadingBytes(revision, HealthSpan(revision).size()),
                                    bytes + LoadingBytes(revision, 0));
  return {priority,
          bytes,
          std::move(stop),
          cells,
          OwnerOf(revision.spec->message.name(), priority),
          checking - bytes};
}

}  // namespace stdgmrf
