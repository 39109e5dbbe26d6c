// Deletes the readings that are older than a model's retention.
//
// A retention counts back from the latest reading. But a clock that has jumped ahead looks just
// like a feed that resumes after a long silence. So a silence counts towards the age of what came
// before it only once enough readings have followed it: a twentieth of the retention, and 12 steps
// at least.

#pragma once

#include "server/data/model_record.h"

namespace stdgmrf {

// The instant before which a retention deletes. The model must have readings.
absl::StatusOr<int64_t> RetentionCutoff(const ModelRecord& model, const ModelState& state,
                                        int64_t retention);

// Returns what it deleted. It does nothing for a model without a retention.
absl::StatusOr<ReadingCount> ApplyRetention(ModelRecord& model);

}  // namespace stdgmrf
