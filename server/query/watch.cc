#include "server/query/watch.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "proto/forms/columns.h"

namespace stdgmrf {

absl::StatusOr<Watch> Watch::Open(Registry& registry, const v1::WatchPosteriorRequest& request,
                                  const std::weak_ptr<SnapshotSource::Listener>& on_news) {
  Watch watch;
  ASSIGN_OR_RETURN(watch.model_, registry.Find(request.model()));
  ASSIGN_OR_RETURN(watch.intervals_, IntervalOptions::Of(request, request.with_noise()));
  const auto spec = watch.model_->record->state().spec;
  RETURN_IF_ERROR(CheckQuantity(*spec, request.quantity(), request.has_limit()));
  RETURN_IF_ERROR(SelectNodes(*spec, request.sensors(), request.labels()).status());
  watch.request_ = request;
  if (request.steps() < 0 || request.steps() > spec->window_steps) {
    return absl::InvalidArgumentError(absl::StrCat("steps is ", request.steps(),
                                                   "; it must be between 1 and the window, ",
                                                   spec->window_steps));
  }
  watch.steps_ = std::max(request.steps(), 1);
  watch.model_->snapshots.Listen(on_news, watch.steps_);
  watch.model_->snapshots.MarkUsed();
  registry.RequestRefresh(request.model());
  return watch;
}

absl::StatusOr<std::optional<v1::WatchPosteriorResponse>> Watch::Next() {
  RETURN_IF_ERROR(model_->record->CheckOpen());
  if (!rows_) {
    SharedSnapshot snapshot = model_->snapshots.Latest();
    if (!snapshot || snapshot->revision.generation <= generation_) return std::nullopt;
    // A refresh with more steps is on its way.
    if (!snapshot->IsWholeWindow() && snapshot->tile.size() < steps_) return std::nullopt;
    // A node that was added a moment ago is only in the next one.
    absl::StatusOr<std::vector<int>> nodes =
        SelectNodes(*snapshot->revision.spec, request_.sensors(), request_.labels());
    if (!nodes.ok()) return std::nullopt;
    // So is a new quantity, once it is trained.
    absl::StatusOr<std::vector<int>> quantities =
        WantedQuantities(snapshot->revision, request_.quantity());
    if (!quantities.ok()) return std::nullopt;
    generation_ = snapshot->revision.generation;
    const StepSpan window = snapshot->revision.extent.window;
    rows_ = std::make_unique<EstimateRows>(
        std::move(snapshot),
        StepSpan{std::max(window.first, window.last - steps_ + 1), window.last}, intervals_,
        AnswerQuantities{*std::move(quantities), !request_.quantity().empty()}, *std::move(nodes),
        !request_.sensors().empty());
  }
  v1::WatchPosteriorResponse response;
  *response.mutable_part() = rows_->Next(*model_->record);
  if (request_.in_columns()) Pack(*response.mutable_part());
  response.set_last(rows_->done());
  if (response.last()) rows_.reset();
  return response;
}

}  // namespace stdgmrf
