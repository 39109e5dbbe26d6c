#include "server/data/extent.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {

absl::StatusOr<int64_t> FirstReadStep(const Store& store, ModelKey key, const TimeGrid& grid,
                                      int64_t step) {
  ASSIGN_OR_RETURN(const auto time, store.FirstReadingFrom(key, grid.StartOf(step)));
  if (!time) return absl::NotFoundError("the model has been deleted");
  return grid.StepOf(*time);
}

absl::StatusOr<Extent> Extent::Load(const Store& store, ModelKey key, const ModelSpec& spec,
                                    const DataSummary& data) {
  if (data.reading_count == 0) {
    return absl::FailedPreconditionError(
        absl::StrCat(spec.message.name(), " has no readings; write some first"));
  }
  const TimeGrid& grid = spec.grid;
  Extent extent = {data.revision, {grid.StepOf(data.first_time), grid.StepOf(data.last_time)}};
  const auto first_read_from = [&](int64_t step) -> absl::StatusOr<int64_t> {
    if (step <= extent.all.first) return extent.all.first;
    ASSIGN_OR_RETURN(const int64_t found, FirstReadStep(store, key, grid, step));
    return std::min(found, extent.all.last);
  };
  for (const std::optional<int64_t>& time : data.last_times)
    extent.last_steps.push_back(time ? grid.StepOf(*time) : extent.all.first - 1);
  extent.last_steps.resize(spec.quantities.size(), extent.all.first - 1);
  extent.window = extent.all;
  ASSIGN_OR_RETURN(extent.window.first, first_read_from(extent.all.last - spec.window_steps + 1));
  ASSIGN_OR_RETURN(extent.lookback, first_read_from(extent.window.first - spec.margin_steps()));
  extent.lookback = std::min(extent.lookback, extent.window.first) - spec.lead_in_steps();
  return extent;
}

}  // namespace stdgmrf
