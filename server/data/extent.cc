#include "server/data/extent.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// The initial steps are independent, so all but one of them go before the first reading.
int LeadIn(const ModelSpec& spec) { return std::max(spec.options.lags() - 1, 0); }

}  // namespace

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
    ASSIGN_OR_RETURN(const auto time, store.FirstReadingFrom(key, grid.StartOf(step)));
    if (!time) return absl::NotFoundError("the model has been deleted");
    return std::min(grid.StepOf(*time), extent.all.last);
  };
  extent.window = extent.solved_window = extent.all;
  ASSIGN_OR_RETURN(extent.window.first, first_read_from(extent.all.last - spec.window_steps + 1));
  ASSIGN_OR_RETURN(extent.solved_window.first,
                   first_read_from(extent.window.first - spec.margin_steps()));
  extent.solved_window.first =
      std::min(extent.solved_window.first, extent.window.first) - LeadIn(spec);
  return extent;
}

StepSpan Extent::TileOf(int64_t step, StepSpan wanted, const ModelSpec& spec) const {
  if (step > all.last) return {all.last + 1, wanted.last};
  if (step < all.first) return {wanted.first, all.first - 1};
  if (step >= window.first) return window;
  const int64_t behind = (window.first - 1 - step) / spec.window_steps;
  const int64_t last = window.first - 1 - behind * spec.window_steps;
  return {std::max(all.first, last - spec.window_steps + 1), last};
}

StepSpan Extent::WithContext(StepSpan tile, const ModelSpec& spec) const {
  // A forecast's context ends with the readings, however far ahead it starts.
  const int64_t first = std::min(tile.first, all.last + 1);
  const int64_t last = std::max(tile.last, all.first - 1);
  const int64_t earliest =
      first >= window.first ? solved_window.first : std::min(first, all.first) - LeadIn(spec);
  return {std::max(first - spec.margin_steps(), earliest),
          std::min(last + spec.margin_steps(), std::max(last, all.last))};
}

}  // namespace stdgmrf
