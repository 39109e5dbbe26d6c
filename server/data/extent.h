// Where a model's readings lie in time, and which of their steps are its window.

#pragma once

#include <optional>
#include <vector>

#include "server/spec/model_spec.h"
#include "server/store/store.h"

namespace stdgmrf {

// The instant from which readings are early: they are stored, but wait for the clock.
int64_t EarlyFrom(const ModelSpec& spec, int64_t now);

// In steps.
struct Extent {
  // Leaves out the readings that are early at the time `now`. Fails without any others.
  static absl::StatusOr<Extent> Load(const Store& store, ModelKey key, const ModelSpec& spec,
                                     const DataSummary& data, int64_t now);

  int64_t data_revision = -1;
  StepSpan all;
  StepSpan window;  // From its first reading.
  // How far back a query without a start may go, if it ends in the window: to the first reading in
  // the margin before it, so that a stray one in 1970 adds nothing.
  int64_t lookback = 0;
  // Of each quantity's last reading, or the step before them all if it has none.
  std::vector<int64_t> last_steps;
  int64_t readings_per_step = 0;      // On average.
  int64_t last_time = 0;              // Of the last reading.
  std::optional<int64_t> early_time;  // Of the first that is left out.
};

// The step of the first reading from `step` on. There must be one, unless the model is deleted.
absl::StatusOr<int64_t> FirstReadStep(const Store& store, ModelKey key, const TimeGrid& grid,
                                      int64_t step);

}  // namespace stdgmrf
