#include "server/data/extent.h"

#include <algorithm>
#include <limits>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {

absl::StatusOr<int64_t> FirstReadStep(const Store& store, ModelKey key, const TimeGrid& grid,
                                      int64_t step) {
  ASSIGN_OR_RETURN(const auto time, store.FirstReadingFrom(key, grid.StartOf(step)));
  if (!time) return absl::NotFoundError("the model has been deleted");
  return grid.StepOf(*time);
}

int64_t EarlyFrom(const ModelSpec& spec, int64_t now) {
  return spec.message.allow_future() ? std::numeric_limits<int64_t>::max()
                                     : spec.grid.StartOf(spec.grid.StepOf(now) + 1);
}

absl::StatusOr<Extent> Extent::Load(const Store& store, ModelKey key, const ModelSpec& spec,
                                    const DataSummary& data, int64_t now) {
  if (data.reading_count == 0) {
    return absl::FailedPreconditionError(
        absl::StrCat(spec.message.name(), " has no readings; write some first"));
  }
  ReadingsAround around = {data.last_times};
  if (const int64_t early = EarlyFrom(spec, now); data.last_time >= early) {
    ASSIGN_OR_RETURN(around, store.Around(key, early));
  }
  std::optional<int64_t> last_time;
  for (const std::optional<int64_t>& time : around.last_times)
    last_time = std::max(last_time, time);
  if (!last_time || *last_time < data.first_time) {
    return absl::FailedPreconditionError(absl::StrCat(
        spec.message.name(), " has only readings ahead of the server's clock, from ",
        FormatMicros(data.first_time),
        " on; correct the sensors' clocks or time zone, or update the model with --allow-future"));
  }
  const TimeGrid& grid = spec.grid;
  Extent extent = {.data_revision = data.revision,
                   .all = {grid.StepOf(data.first_time), grid.StepOf(*last_time)},
                   .last_time = *last_time,
                   .early_time = around.next_time};
  const auto first_read_from = [&](int64_t step) -> absl::StatusOr<int64_t> {
    if (step <= extent.all.first) return extent.all.first;
    ASSIGN_OR_RETURN(const int64_t found, FirstReadStep(store, key, grid, step));
    return std::min(found, extent.all.last);
  };
  for (const std::optional<int64_t>& time : around.last_times)
    extent.last_steps.push_back(time ? grid.StepOf(*time) : extent.all.first - 1);
  extent.last_steps.resize(spec.quantities.size(), extent.all.first - 1);
  extent.readings_per_step = data.reading_count / extent.all.size();
  extent.window = extent.all;
  ASSIGN_OR_RETURN(extent.window.first, first_read_from(extent.all.last - spec.window_steps + 1));
  ASSIGN_OR_RETURN(extent.lookback, first_read_from(extent.window.first - spec.margin_steps()));
  extent.lookback = std::min(extent.lookback, extent.window.first) - spec.lead_in_steps();
  return extent;
}

}  // namespace stdgmrf
