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
  if (const int most = std::min(kLongestOutlook, spec->window_steps);
      request.horizon_steps() < 0 || request.horizon_steps() > most) {
    return absl::InvalidArgumentError(absl::StrCat("horizon_steps is ", request.horizon_steps(),
                                                   "; a watch may look up to ", most,
                                                   " steps ahead"));
  }
  watch.intervals_.with_problems = true;
  watch.steps_ = std::max(request.steps(), 1);
  watch.model_->record->FollowClock();
  watch.wanted_generation_ = watch.model_->record->state().generation;
  watch.model_->snapshots.Listen(on_news, watch.steps_, request.horizon_steps());
  watch.model_->snapshots.MarkUsed();
  registry.RequestRefresh(request.model());
  return watch;
}

void Watch::BeginUpdate() {
  const int horizon = request_.horizon_steps();
  const Outlook outlook =
      horizon > 0 ? model_->snapshots.outlook() : Outlook{model_->snapshots.Latest()};
  const SharedSnapshot& snapshot = outlook.latest;
  if (!snapshot || snapshot->revision.generation < wanted_generation_) return;
  // A refresh with more steps is on its way.
  if ((!snapshot->IsWholeWindow() && snapshot->tile.size() < steps_) || outlook.steps < horizon)
    return;
  // A node that was added a moment ago is only in the next one.
  const absl::StatusOr<std::vector<int>> nodes =
      SelectNodes(*snapshot->revision.spec, request_.sensors(), request_.labels());
  // So is a new quantity, once it is trained.
  const absl::StatusOr<std::vector<int>> quantities =
      WantedQuantities(snapshot->revision, request_.quantity());
  if (!nodes.ok() || !quantities.ok()) return;
  wanted_generation_ = snapshot->revision.generation + 1;
  const auto add = [&](const SharedSnapshot& source, StepSpan steps) {
    rows_.emplace_back(source, steps, intervals_,
                       AnswerQuantities{*quantities, !request_.quantity().empty()}, *nodes,
                       !request_.sensors().empty());
  };
  const StepSpan window = snapshot->revision.extent.window;
  add(snapshot, {std::max(window.first, window.last - steps_ + 1), window.last});
  if (horizon > 0) add(outlook.ahead, {window.last + 1, window.last + horizon});
}

absl::StatusOr<std::optional<v1::WatchPosteriorResponse>> Watch::Next() {
  RETURN_IF_ERROR(model_->record->CheckOpen());
  if (rows_.empty()) BeginUpdate();
  if (rows_.empty()) return std::nullopt;
  v1::WatchPosteriorResponse response;
  *response.mutable_part() = rows_.front().Next(*model_->record);
  if (request_.in_columns()) Pack(*response.mutable_part());
  if (rows_.front().done()) rows_.pop_front();
  response.set_last(rows_.empty());
  return response;
}

}  // namespace stdgmrf
