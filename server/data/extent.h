// Where a model's readings lie, and how time is cut into pieces that are solved whole.
//
// The tiles are the window, windows laid back from it to the first reading, and what a query asks
// for before and after the readings. Each is solved with a margin of context on both sides, so a
// query of any length needs the memory of about one window.

#pragma once

#include "server/spec/model_spec.h"
#include "server/store/store.h"

namespace stdgmrf {

// In steps.
struct Extent {
  // Fails without readings.
  static absl::StatusOr<Extent> Load(const Store& store, ModelKey key, const ModelSpec& spec,
                                     const DataSummary& data);

  // The tile that holds `step`, for a query of `wanted`.
  StepSpan TileOf(int64_t step, StepSpan wanted, const ModelSpec& spec) const;
  StepSpan WithContext(StepSpan tile, const ModelSpec& spec) const;

  int64_t data_revision = -1;
  StepSpan all;
  StepSpan window;  // From its first reading.
  // The window with as much of its margin as has readings, so that a stray one in 1970 adds none.
  StepSpan solved_window;
};

}  // namespace stdgmrf
