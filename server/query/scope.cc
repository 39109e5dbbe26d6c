#include "server/query/scope.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/spec/identifiers.h"
#include "server/training/serving_revision.h"

namespace stdgmrf {
namespace {

absl::StatusOr<StepSpan> SpanOf(const ModelSpec& spec, const ScopeRequest& request,
                                const Extent& extent, int64_t now) {
  const TimeGrid& grid = spec.grid;
  StepSpan span = extent.window;
  if (request.horizon_steps < 0 || (request.horizon_steps > 0 && request.last_time != nullptr)) {
    return absl::InvalidArgumentError(
        absl::StrCat("horizon_steps is ", request.horizon_steps,
                     "; it must be positive, and takes the place of last_time"));
  }
  if (request.horizon_steps > 0)
    span = {extent.all.last + 1, extent.all.last + request.horizon_steps};
  if (request.last_time != nullptr) {
    ASSIGN_OR_RETURN(const int64_t time, ToMicros(*request.last_time, "last_time"));
    span.last = grid.StepOf(time);
    const int64_t earliest = span.last >= extent.window.first ? extent.lookback : extent.all.first;
    span.first = std::min(
        span.last, std::max({earliest, extent.all.first, span.last - spec.window_steps + 1}));
    if (span.last >= extent.window.last) span.first = extent.window.first;
  }
  if (request.one_step_by_default) span.first = span.last;
  if (request.first_time != nullptr) {
    ASSIGN_OR_RETURN(const int64_t time, ToMicros(*request.first_time, "first_time"));
    span.first = grid.StepOf(time);
    if (request.last_time == nullptr && request.horizon_steps == 0 && span.first > span.last)
      span.last = PresentStep(spec, extent.all.last, now);
  }
  const auto from_to = [&](StepSpan steps) {
    return absl::StrCat("from ", FormatMicros(grid.StartOf(steps.first)), " to ",
                        FormatMicros(grid.StartOf(steps.last)));
  };
  if (request.horizon_steps > spec.window_steps) {
    return absl::OutOfRangeError(absl::StrCat("horizon_steps is ", request.horizon_steps,
                                              "; a forecast may reach ", spec.window_steps,
                                              " steps, which is one window"));
  }
  if (span.size() <= 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the range ", from_to(span), " ends before it starts",
        request.last_time != nullptr ? ""
        : IsHistory(spec, extent.all.last)
            ? "; this model is history, and it ends at the last reading unless you give an end"
            : "; it ends at the last reading, or now, unless you give an end"));
  }
  if (span.first < extent.all.first - spec.window_steps ||
      span.last > FarthestStep(spec, extent.all.last, now)) {
    return absl::OutOfRangeError(absl::StrCat(
        "the range ", from_to(span), " reaches more than ", spec.window_steps,
        " steps beyond the readings, which run ", from_to(extent.all), "; ask for a nearer range"));
  }
  return span;
}

}  // namespace

absl::StatusOr<std::vector<int>> WantedQuantities(const ModelRevision& revision,
                                                  const std::string& name) {
  std::vector<int> trained = revision.TrainedQuantities();
  if (name == kAllQuantities) return trained;
  const ModelSpec& spec = *revision.spec;
  ASSIGN_OR_RETURN(const int quantity, QuantityOf(spec.message, name));
  if (std::ranges::count(trained, quantity) > 0) return std::vector{quantity};
  return absl::FailedPreconditionError(
      absl::StrCat("quantity ", Quoted(spec.QuantityName(quantity)),
                   " had no readings when version ", revision.version->description.version(),
                   " was trained; write some and train again, or ask for another, such as ",
                   Quoted(spec.QuantityName(trained[0]))));
}

absl::Status CheckQuantity(const ModelSpec& spec, const std::string& name, bool has_limit) {
  if (name == kAllQuantities) return absl::OkStatus();
  ASSIGN_OR_RETURN(const int quantity, QuantityOf(spec.message, name));
  if (!has_limit || !spec.quantities[quantity].circle) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("quantity ", Quoted(spec.QuantityName(quantity)),
                   " is a direction, and lies above no limit; leave the limit out"));
}

v1::SolveReport ToMessage(const CgReport& report, const std::string& device) {
  v1::SolveReport message;
  message.set_converged(report.converged());
  message.set_iterations(report.iterations);
  message.set_mean_error(report.mean_error);
  message.set_regularized(report.regularised);
  message.set_device(device);
  return message;
}

absl::Status Scope::Resolve(const ScopeRequest& request, ModelRevision revision) {
  revision_ = std::move(revision);
  RETURN_IF_ERROR(CheckQuantity(spec(), request.quantity, request.has_limit));
  if (revision_.version) {
    ASSIGN_OR_RETURN(quantities_, WantedQuantities(revision_, request.quantity));
  }
  ASSIGN_OR_RETURN(nodes_, SelectNodes(spec(), request.sensors, request.labels));
  ASSIGN_OR_RETURN(span_, SpanOf(spec(), request, revision_.extent, model().Now()));
  named_ = !request.sensors.empty();
  std::erase_if(nodes_, [&](int node) { return !Includes(node, span_.first); });
  return absl::OkStatus();
}

absl::StatusOr<Scope> Scope::Open(Registry& registry, const ScopeRequest& request, Call& call) {
  ASSIGN_OR_RETURN(const std::shared_ptr<ServedModel> model, registry.Find(request.model));
  model->snapshots.MarkUsed();
  Scope scope(model, registry.jobs(), call);
  if (SharedSnapshot latest = request.allow_stale ? model->snapshots.Latest() : nullptr;
      latest && scope.Resolve(request, latest->revision).ok() &&
      latest->tile.Contains(scope.span_)) {
    scope.window_ = std::move(latest);
    return scope;
  }
  const auto resolve_now = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(ModelRevision revision,
                     ServingRevision(*model->record, registry.jobs(), scope.stop()));
    return scope.Resolve(request, std::move(revision));
  };
  RETURN_IF_ERROR(resolve_now());
  if (!scope.revision_.version) {
    RETURN_IF_ERROR(registry.trainings().AwaitFirstVersion(
        *model->record, [&](int, int) { return scope.CheckWanted(); }));
    RETURN_IF_ERROR(resolve_now());
  }
  const StepSpan window = scope.revision_.extent.window;
  if (scope.span_.first <= window.last && scope.span_.last >= window.first)
    RETURN_IF_ERROR(scope.SolveWindow(request));
  return scope;
}

absl::Status Scope::SolveWindow(const ScopeRequest& request) {
  // An open chart would otherwise have the whole window solved after every write.
  if (request.allow_stale) {
    ASSIGN_OR_RETURN(window_, snapshots().SolveLatest(1, stop_));
    RETURN_IF_ERROR(Resolve(request, window_->revision));
    if (span_.first < window_->tile.first) older_window_ = snapshots().WindowBefore(*window_);
    if (older_window_) return absl::OkStatus();
  }
  const int64_t steps = revision_.extent.window.last - span_.first + 1;
  ASSIGN_OR_RETURN(window_, snapshots().SolveLatest(steps, stop_));
  return Resolve(request, window_->revision);
}

StepSpan Scope::TileOf(int64_t step) const {
  if (window_ && window_->tile.Contains({step, step})) return window_->tile;
  if (!older_window_ || step > window_->tile.last)
    return SolvePlanner(revision_, jobs_->memory_budget()).TileOf(step, span_);
  if (step >= older_window_->tile.first)
    return {older_window_->tile.first, window_->tile.first - 1};
  // The tile before the older window ends where that starts, and so is the same from step to step.
  return SolvePlanner(older_window_->revision, jobs_->memory_budget()).TileOf(step, span_);
}

absl::StatusOr<SharedSnapshot> Scope::Solve(StepSpan tile, StepSpan needed) const {
  if (window_ && window_->tile.Contains(needed)) return window_;
  if (older_window_ && older_window_->tile.Contains(needed)) return older_window_;
  return snapshots().SolveTile(revision_, tile, needed, stop_);
}

absl::Status Scope::RunJob(int64_t bytes, int64_t cells,
                           absl::FunctionRef<absl::Status(Backend&)> job) const {
  absl::Status status =
      jobs_->Run({Priority::kQuery, bytes, stop(), cells, OwnerOf(model().name())}, job);
  RETURN_IF_ERROR(model().CheckOpen());
  return status;
}

}  // namespace stdgmrf
