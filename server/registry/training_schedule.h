// When a model trains by itself.

#pragma once

#include <optional>

#include "server/registry/model_spec.h"
#include "server/store/store.h"

namespace stdgmrf {

struct TrainingHistory {
  // Of the last training, or of the model's creation.
  int64_t time = 0;
  int64_t revision = 0;
  int64_t reading_count = 0;
  // Of the writes since.
  std::optional<int64_t> first_write;
  int64_t last_write = 0;

  void NoteWrite(int64_t now) {
    first_write = first_write.value_or(now);
    last_write = now;
  }
};

// Only with new data: once the interval has passed, or sooner if the readings have doubled and are
// enough to learn from. Sooner waits for a pause in the writes, so that an upload is seen whole.
bool TrainingIsDue(const ModelSpec& spec, const DataSummary& data, const TrainingHistory& history,
                   int64_t now);

}  // namespace stdgmrf
