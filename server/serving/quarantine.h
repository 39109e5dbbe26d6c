// The stored models that are too damaged to serve. They keep their names and their rows until an
// operator mends, replaces or deletes them.

#pragma once

#include <string>

#include "server/data/model_record.h"

namespace stdgmrf {

struct Damage {
  // What a call on the model fails with.
  absl::Status Refusal(const std::string& name) const;

  ModelKey key = 0;
  std::string cause;
  bool only_parameters = false;  // If so, a training mends it.
  int64_t edition = 0;           // A later one may be sound.
};

// Sets `damage` if it fails.
absl::StatusOr<ModelState> LoadOrDiagnose(const Store& store, const ModelEntry& entry,
                                          Damage& damage);

}  // namespace stdgmrf
