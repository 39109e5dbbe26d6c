#include "server/serving/snapshot_source.h"

#include <algorithm>
#include <utility>

#include "base/status_macros.h"
#include "core/data/neighbourhood.h"
#include "server/data/load_readings.h"
#include "server/serving/solve_plan.h"
#include "server/training/model_job.h"
#include "server/training/serving_revision.h"

namespace stdgmrf {

namespace {

// `latest` is an earlier snapshot, if this is only the head.
std::vector<std::vector<SensorActivity>> ActivityIn(const Snapshot& solved,
                                                    const Snapshot* latest) {
  const ModelSpec& spec = *solved.revision.spec;
  const SensorActivity none;
  std::vector<std::vector<SensorActivity>> activity(spec.quantities.size());
  for (int quantity = 0; quantity < spec.quantities.size(); ++quantity) {
    for (int node = 0; node < spec.network->nodes(); ++node) {
      const SensorActivity& earlier = latest != nullptr ? latest->activity[quantity][node] : none;
      SensorActivity& sensor_activity = activity[quantity].emplace_back(ActivityOf(
          solved.observed, spec.moves, quantity, node, solved.revision.extent.window, earlier));
      if (!sensor_activity.last_step) continue;
      sensor_activity.faulty =
          *sensor_activity.last_step < solved.tile.first
              ? earlier.faulty
              : solved.FaultAt(quantity, *sensor_activity.last_step,
                               spec.moves.NodeAt(node, *sensor_activity.last_step)) !=
                    v1::FAULT_UNSPECIFIED;
    }
  }
  return activity;
}

// The end of a quantity's record is corrected, and a covariate's gaps are bridged to its next
// value, however far away that is.
int64_t LastNeededStep(const Snapshot& solved) {
  const std::vector<Readings>& readings = solved.observed.counted;
  for (const int quantity : solved.revision.TrainedQuantities()) {
    if (!readings[quantity].continues) return kEndlessSteps;
  }
  int64_t last = solved.span.last;
  for (const auto& [name, ends] : readings[0].covariate_ends)
    last = std::max(last, ends.after ? ends.after->step : kEndlessSteps);
  return last;
}

// The first step of a revision that an earlier answer's readings may not have as they now are.
int64_t FirstUnknownStep(const ModelRecord& model, const CachedAnswer& kept,
                         const ModelRevision& now) {
  return std::min({FirstChange(model, kept.revision, now), kept.revision.extent.all.last + 1,
                   now.extent.window.last + 1});
}

using Role = CachedAnswer::Role;

// It must be one.
SharedSnapshot AsSnapshot(const SharedAnswer& answer) {
  return std::static_pointer_cast<const Snapshot>(answer);
}

}  // namespace

SharedSnapshot SnapshotSource::Latest() const {
  return AsSnapshot(
      cache_.Newest([](const CachedAnswer& kept) { return kept.role != Role::kTile; }));
}

SharedSnapshot SnapshotSource::Window() const {
  return AsSnapshot(
      cache_.Newest([](const CachedAnswer& kept) { return kept.role == Role::kWindow; }));
}

SharedSnapshot SnapshotSource::WindowBefore(const Snapshot& head) const {
  SharedSnapshot window = Window();
  const bool joins = window && window->revision.generation < head.revision.generation &&
                     FirstChange(model_, window->revision, head.revision) >= head.tile.first;
  return joins ? window : nullptr;
}

void SnapshotSource::Keep(const std::shared_ptr<CachedAnswer>& answer) {
  answer->counted = jobs_.admission().CountAnswer(answer->bytes);
  cache_.Keep(answer);
}

SnapshotSource::SharedFaultSpans SnapshotSource::KnownFaultSpans(
    const ModelRevision& revision) const {
  const SharedAnswer kept = cache_.Newest([&](const CachedAnswer& answer) {
    return answer.revision.generation == revision.generation;
  });
  return kept ? kept->fault_spans : nullptr;
}

absl::StatusOr<SnapshotSource::SharedFaultSpans> SnapshotSource::FaultSpansOf(
    const ReadingsLoader& loader) {
  const ModelRevision& revision = loader.revision();
  if (SharedFaultSpans known = KnownFaultSpans(revision)) return known;
  const SharedAnswer last = cache_.Newest(
      [&](const CachedAnswer& kept) { return kept.revision.generation < revision.generation; });
  const int64_t changed = last ? FirstUnknownStep(model_, *last, revision) : -kEndlessSteps;
  ASSIGN_OR_RETURN(ModelFaultSpans fault_spans,
                   changed > -kEndlessSteps
                       ? UpdateModelFaultSpans(loader, *last->fault_spans, changed)
                       : FindModelFaultSpans(loader));
  for (std::vector<FaultSpan>& all : fault_spans)
    std::erase_if(all, [&](const FaultSpan& span) { return IsAccepted(*revision.spec, span); });
  return std::make_shared<const ModelFaultSpans>(std::move(fault_spans));
}

absl::StatusOr<SharedAnswer> SnapshotSource::Find(const ModelRevision& revision,
                                                  const std::string& question, StepSpan needed,
                                                  const StopRequest& stop) {
  return cache_.Find(revision, question, needed, [&]() -> absl::StatusOr<SharedFaultSpans> {
    if (SharedFaultSpans known = KnownFaultSpans(revision)) return known;
    const auto health =
        std::make_shared<CachedAnswer>(CachedAnswer{.revision = revision, .question = "health"});
    RETURN_IF_ERROR(
        jobs_.Run(ModelJob(revision, Priority::kQuery, 0, stop), [&](Backend&) -> absl::Status {
          ASSIGN_OR_RETURN(health->fault_spans, FaultSpansOf({model_, revision}));
          return absl::OkStatus();
        }));
    health->bytes = sizeof(CachedAnswer);
    for (const std::vector<FaultSpan>& all : *health->fault_spans)
      health->bytes += std::ssize(all) * int64_t{sizeof(FaultSpan)};
    Keep(health);
    return health->fault_spans;
  });
}

absl::StatusOr<SharedSnapshot> SnapshotSource::SolveNow(const ModelRevision& revision,
                                                        StepSpan tile, const StopRequest& stop,
                                                        const Snapshot* latest) {
  const ModelSpec& spec = *revision.spec;
  const SolvePlanner planner(revision, jobs_.memory_budget());
  ASSIGN_OR_RETURN(const StepSpan needed, WithWholeTotals(model_, revision, tile));
  ASSIGN_OR_RETURN(const SolvePlan longest, planner.Plan(model_, needed));
  const auto memory = [&](StepSpan span) { return spec.Memory(span.size(), revision.covariates); };
  const Role role = tile == revision.extent.window ? Role::kWindow
                    : latest != nullptr            ? Role::kHead
                                                   : Role::kTile;
  auto snapshot = std::make_shared<Snapshot>(
      Snapshot{{.revision = revision, .tile = tile, .role = role, .load_time = model_.Now()}});
  const absl::Status solved = jobs_.Run(
      ModelJob(revision, Priority::kQuery, memory(longest.span).solving, stop,
               SolvingCells(*spec.network, spec.options, tile.size(), revision.covariates)),
      [&](Backend& backend) -> absl::Status {
        const bool reuses = latest != nullptr;
        const ReadingsLoader loader(model_, revision, reuses ? &latest->observed : nullptr,
                                    reuses ? FirstUnknownStep(model_, *latest, revision) : 0);
        ASSIGN_OR_RETURN(snapshot->fault_spans, FaultSpansOf(loader));
        const auto load = [&](StepSpan span) -> absl::StatusOr<LoadedReadings> {
          ASSIGN_OR_RETURN(LoadedReadings loaded, loader.Load(span));
          for (int quantity = 0; quantity < spec.quantities.size(); ++quantity)
            loaded.counted[quantity].fault_spans = (*snapshot->fault_spans)[quantity];
          return loaded;
        };
        ASSIGN_OR_RETURN(const SolvePlan plan, planner.Narrow(backend, load, needed, longest));
        snapshot->span = plan.span;
        snapshot->bytes = memory(plan.span).posterior;
        ASSIGN_OR_RETURN(snapshot->observed, load(plan.span));
        std::vector<Readings>& readings = snapshot->observed.counted;
        for (int quantity = 0; quantity < spec.quantities.size(); ++quantity) {
          readings[quantity].record_start = plan.record_start;
          readings[quantity].continues = plan.span.last < revision.extent.last_steps[quantity];
        }
        // A new step or a forecast shares most of its solve with the head, or else the window.
        SharedSnapshot last = Latest();
        if (last && last->span.first > plan.span.first) last = Window();
        const JointPosterior* earlier = last && last->revision.version == revision.version &&
                                                last->revision.spec == revision.spec
                                            ? &last->posterior
                                            : nullptr;
        ASSIGN_OR_RETURN(snapshot->posterior,
                         SolveJointPosterior(backend, *spec.network, spec.quantities,
                                             revision.version->fit, readings, stop, earlier));
        for (Readings& reading : readings) reading.covariates.clear();
        snapshot->device = backend.name();
        return absl::OkStatus();
      });
  RETURN_IF_ERROR(model_.CheckOpen());
  if (!solved.ok() && !absl::IsCancelled(solved)) ++model_.counters().failed_solves;
  RETURN_IF_ERROR(solved);
  snapshot->last_needed_step = LastNeededStep(*snapshot);
  if (role != Role::kTile) snapshot->activity = ActivityIn(*snapshot, latest);
  const CgReport& report = snapshot->posterior.report;
  ++model_.counters().solves;
  model_.counters().cg_iterations += report.iterations;
  if (!report.converged()) ++model_.counters().unconverged_solves;
  Keep(snapshot);
  if (role != Role::kTile) Announce(*snapshot);
  return snapshot;
}

absl::StatusOr<SharedSnapshot> SnapshotSource::SolveLatest(int64_t steps, const StopRequest& stop) {
  const StopRequest stop_or_closed = [&] { return stop() || !model_.CheckOpen().ok(); };
  model_.FollowClock();
  const int64_t needed = model_.state().generation;
  const int64_t head_steps = HeadSteps();
  const auto will_do = [&](const CachedAnswer& kept) {
    return kept.revision.generation >= needed &&
           (kept.role == Role::kWindow ||
            (kept.role == Role::kHead && kept.tile.size() >= std::max(steps, head_steps)));
  };
  const auto find_or_solve = [&]() -> absl::StatusOr<SharedSnapshot> {
    if (const SharedAnswer kept = cache_.Newest(will_do)) return AsSnapshot(kept);
    if (steps > head_steps) return SolveWindow(needed, stop_or_closed);
    ASSIGN_OR_RETURN(const auto turn, cache_.AwaitTurn(Role::kHead, {}, stop_or_closed));
    if (const SharedAnswer kept = cache_.Newest(will_do)) return AsSnapshot(kept);
    return SolveHead(head_steps, stop_or_closed);
  };
  absl::StatusOr<SharedSnapshot> result = find_or_solve();
  RETURN_IF_ERROR(model_.CheckOpen());
  return result;
}

// Each takes the revision only when its turn comes, so that one solve serves a whole burst of
// writes.
absl::StatusOr<SharedSnapshot> SnapshotSource::SolveHead(int64_t steps, const StopRequest& stop) {
  ASSIGN_OR_RETURN(const ModelRevision revision, ServingRevision(model_, jobs_, stop));
  const StepSpan window = revision.extent.window;
  const StepSpan head = {window.last - steps + 1, window.last};
  const SharedSnapshot latest = Latest();
  // With its context, a head would be most of a short window. A total that a write has closed is no
  // reason to solve more, since the head is solved with the whole of its totals.
  if (window.size() < 2 * (steps + int64_t{2} * kNearbySteps) || !latest ||
      latest->revision.generation >= revision.generation ||
      FirstChange(model_, latest->revision, revision) < head.first - revision.spec->WriteReach())
    return SolveWindow(revision.generation, stop);
  return SolveNow(revision, head, stop, latest.get());
}

absl::StatusOr<SharedSnapshot> SnapshotSource::SolveWindow(int64_t generation,
                                                           const StopRequest& stop) {
  ASSIGN_OR_RETURN(const auto turn, cache_.AwaitTurn(Role::kWindow, {}, stop));
  if (SharedSnapshot kept = Window(); kept && kept->revision.generation >= generation) return kept;
  ASSIGN_OR_RETURN(const ModelRevision revision, ServingRevision(model_, jobs_, stop));
  return SolveNow(revision, revision.extent.window, stop);
}

void SnapshotSource::Announce(const Snapshot& solved) {
  const int64_t generation = solved.revision.generation;
  cache_.DropOutdated(solved.revision);
  // A window can finish after a newer head.
  if (const SharedSnapshot latest = Latest(); latest && latest->revision.generation > generation)
    return;
  model_.Annotate([&](ModelState& state) {
    state.stale_since = solved.load_time;
    if (generation == state.generation) state.stale_since.reset();
  });
  NotifyListeners();
}

absl::StatusOr<SharedSnapshot> SnapshotSource::SolveTile(const ModelRevision& revision,
                                                         StepSpan tile, StepSpan needed,
                                                         const StopRequest& stop) {
  const StopRequest stop_or_closed = [&] { return stop() || !model_.CheckOpen().ok(); };
  const auto find_or_solve = [&]() -> absl::StatusOr<SharedSnapshot> {
    ASSIGN_OR_RETURN(SharedAnswer kept, Find(revision, "", needed, stop_or_closed));
    if (kept) return AsSnapshot(kept);
    ASSIGN_OR_RETURN(const auto turn, cache_.AwaitTurn(Role::kTile, tile, stop_or_closed));
    ASSIGN_OR_RETURN(kept, Find(revision, "", needed, stop_or_closed));
    return kept ? AsSnapshot(kept) : SolveNow(revision, tile, stop_or_closed);
  };
  absl::StatusOr<SharedSnapshot> result = find_or_solve();
  RETURN_IF_ERROR(model_.CheckOpen());
  return result;
}

absl::StatusOr<Outlook> SnapshotSource::SolveOutlook(const StopRequest& stop) {
  const absl::StatusOr<SharedSnapshot> latest = SolveLatest(1, stop);
  // Once its readings are all deleted, nothing is over a threshold.
  if (absl::IsFailedPrecondition(latest.status())) {
    const std::lock_guard lock(mutex_);
    outlook_ = {};
  }
  RETURN_IF_ERROR(latest.status());
  Outlook fresh = {*latest};
  const ModelRevision& revision = fresh.latest->revision;
  fresh.steps = OutlookSteps(*revision.spec);
  std::unique_lock lock(mutex_);
  for (const Watcher& watcher : watchers_) {
    if (!watcher.listener.expired()) fresh.steps = std::max(fresh.steps, watcher.horizon);
  }
  if (fresh.steps == 0) {
    outlook_ = {};
    return fresh;
  }
  // A shorter forecast would not replace the kept one, though a watcher may need its longer head.
  if (outlook_.latest && outlook_.latest->revision.generation == revision.generation)
    fresh.steps = std::max(fresh.steps, outlook_.steps);
  lock.unlock();
  const StepSpan steps = {fresh.latest->tile.last + 1, fresh.latest->tile.last + fresh.steps};
  ASSIGN_OR_RETURN(fresh.ahead, SolveTile(revision, steps, steps, stop));
  lock.lock();
  // Two may be solved at once, and end in either order.
  const auto rank = [](const Outlook& outlook) {
    return std::tuple(outlook.latest->revision.generation, outlook.steps,
                      outlook.latest->tile.size());
  };
  if (!outlook_.latest || rank(outlook_) < rank(fresh)) outlook_ = fresh;
  lock.unlock();
  NotifyListeners();
  return fresh;
}

Outlook SnapshotSource::outlook() const {
  const std::lock_guard lock(mutex_);
  return outlook_;
}

void SnapshotSource::Listen(const std::weak_ptr<Listener>& listener, int steps, int horizon) {
  const std::lock_guard lock(mutex_);
  std::erase_if(watchers_, [](const Watcher& watcher) { return watcher.listener.expired(); });
  watchers_.push_back({listener, steps, horizon});
}

int64_t SnapshotSource::HeadSteps() {
  constexpr int kUsualSteps = 24;
  int steps = kUsualSteps;
  const std::lock_guard lock(mutex_);
  for (const Watcher& watcher : watchers_) {
    if (!watcher.listener.expired()) steps = std::max(steps, watcher.steps);
  }
  return steps;
}

std::vector<std::shared_ptr<SnapshotSource::Listener>> SnapshotSource::Listeners() {
  std::vector<std::shared_ptr<Listener>> alive;
  const std::lock_guard lock(mutex_);
  for (const Watcher& watcher : watchers_) {
    if (auto listener = watcher.listener.lock()) alive.push_back(std::move(listener));
  }
  return alive;
}

void SnapshotSource::NotifyListeners() {
  for (const auto& listener : Listeners()) (*listener)();
}

void SnapshotSource::MarkUsed() {
  last_use_ = ++uses;
  evicted_ = false;
}

void SnapshotSource::Evict() {
  const bool alerts = OutlookSteps(*model_.state().spec) > 0;
  const std::lock_guard lock(mutex_);
  const bool watched = alerts || !std::ranges::all_of(watchers_, [](const Watcher& watcher) {
                         return watcher.listener.expired();
                       });
  cache_.DropIf([&](const CachedAnswer& kept) { return kept.role == Role::kTile || !watched; });
  if (watched) return;
  outlook_ = {};
  evicted_ = true;
  ++model_.counters().evictions;
}

}  // namespace stdgmrf
