#include "server/serving/snapshot_cache.h"

#include <algorithm>
#include <utility>

#include "base/status_macros.h"
#include "core/data/neighbourhood.h"
#include "server/data/load_readings.h"
#include "server/serving/snapshot_reuse.h"
#include "server/serving/solve_plan.h"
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
      SensorActivity& sensor_activity = activity[quantity].emplace_back(
          ActivityOf(solved.observed, quantity, node, solved.revision.extent.window, earlier));
      if (!sensor_activity.last_step) continue;
      sensor_activity.faulty =
          *sensor_activity.last_step < solved.tile.first
              ? earlier.faulty
              : solved.FaultAt(quantity, *sensor_activity.last_step, node) != v1::FAULT_UNSPECIFIED;
    }
  }
  return activity;
}

bool IsCurrent(const SnapshotBasis& kept, const ModelRevision& revision) {
  return kept.revision.generation >= revision.generation && SameModel(kept.revision, revision);
}

}  // namespace

std::vector<SharedSnapshot> SnapshotCache::Kept() const {
  std::vector<SharedSnapshot> all;
  for (const SnapshotSlot* slot : {&head_, &window_, &history_, &forecast_}) {
    for (SharedSnapshot& snapshot : slot->kept()) {
      if (std::ranges::count(all, snapshot) == 0) all.push_back(std::move(snapshot));
    }
  }
  return all;
}

SharedSnapshot SnapshotCache::Latest() const {
  SharedSnapshot head = head_.last_used();
  SharedSnapshot window = window_.last_used();
  return head && (!window || head->revision.generation > window->revision.generation) ? head
                                                                                      : window;
}

SharedSnapshot SnapshotCache::WindowBefore(const Snapshot& head) const {
  SharedSnapshot window = window_.last_used();
  const bool joins = window && window->revision.generation < head.revision.generation &&
                     SameModel(window->revision, head.revision) &&
                     model_.FirstChangedStep(window->revision, head.revision) >= head.tile.first;
  return joins ? window : nullptr;
}

absl::StatusOr<SnapshotCache::SharedFaultSpans> SnapshotCache::FaultSpansOf(
    const ModelRevision& revision) const {
  for (const SharedSnapshot& kept : Kept()) {
    if (kept->revision.generation == revision.generation) return kept->fault_spans;
  }
  ASSIGN_OR_RETURN(ModelFaultSpans fault_spans, FindModelFaultSpans(model_, revision));
  for (std::vector<FaultSpan>& all : fault_spans)
    std::erase_if(all, [&](const FaultSpan& span) { return IsAccepted(*revision.spec, span); });
  return std::make_shared<const ModelFaultSpans>(std::move(fault_spans));
}

absl::StatusOr<SharedSnapshot> SnapshotCache::SolveNow(const ModelRevision& revision, StepSpan tile,
                                                       const StopRequest& stop,
                                                       const Snapshot* latest) {
  const ModelSpec& spec = *revision.spec;
  const SolvePlanner planner(revision, jobs_.memory_budget());
  ASSIGN_OR_RETURN(const SolvePlan longest, planner.Plan(model_, tile));
  const auto memory = [&](StepSpan span) { return spec.Memory(span.size(), revision.covariates); };
  auto snapshot = std::make_shared<Snapshot>(
      Snapshot{{.revision = revision, .tile = tile, .load_time = model_.Now()}});
  const absl::Status solved = jobs_.Run(
      {Priority::kQuery, memory(longest.span).solving, stop,
       SolvingCells(*spec.network, spec.options, tile.size(), revision.covariates)},
      [&](Backend& backend) -> absl::Status {
        ASSIGN_OR_RETURN(snapshot->fault_spans, FaultSpansOf(revision));
        const auto load = [&](StepSpan span) -> absl::StatusOr<LoadedReadings> {
          ASSIGN_OR_RETURN(LoadedReadings loaded, LoadReadings(model_, revision, span));
          for (int quantity = 0; quantity < spec.quantities.size(); ++quantity)
            loaded.counted[quantity].fault_spans = (*snapshot->fault_spans)[quantity];
          return loaded;
        };
        ASSIGN_OR_RETURN(const SolvePlan plan, planner.Narrow(backend, load, tile, longest));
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
        if (last && last->span.first > plan.span.first) last = window_.last_used();
        const JointPosterior* earlier =
            last && SameModel(last->revision, revision) ? &last->posterior : nullptr;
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
  if (snapshot->IsWholeWindow() || latest != nullptr)
    snapshot->activity = ActivityIn(*snapshot, latest);
  const CgReport& report = snapshot->posterior.report;
  ++model_.counters().solves;
  model_.counters().cg_iterations += report.iterations;
  if (!report.converged()) ++model_.counters().unconverged_solves;
  return snapshot;
}

absl::StatusOr<SharedSnapshot> SnapshotCache::SolveLatest(int64_t steps, const StopRequest& stop) {
  const StopRequest stop_or_closed = [&] { return stop() || !model_.CheckOpen().ok(); };
  model_.FollowClock();
  const int64_t needed = model_.state().generation;
  const int64_t head_steps = HeadSteps();
  const auto will_do = [&](const Snapshot& kept) {
    return kept.revision.generation >= needed &&
           (kept.IsWholeWindow() || kept.tile.size() >= std::max(steps, head_steps));
  };
  if (SharedSnapshot latest = Latest(); latest && will_do(*latest)) {
    RETURN_IF_ERROR(model_.CheckOpen());
    return latest;
  }
  bool solved = false;
  absl::StatusOr<SharedSnapshot> result =
      steps > head_steps
          ? SolveWindow(needed, stop_or_closed)
          : head_.Get(
                will_do, [&] { return solved = true, SolveHead(head_steps, stop_or_closed); },
                stop_or_closed);
  RETURN_IF_ERROR(model_.CheckOpen());
  if (result.ok() && solved && !(*result)->IsWholeWindow()) Announce(**result);
  return result;
}

// Each takes the revision only when its turn comes, so that one solve serves a whole burst of
// writes.
absl::StatusOr<SharedSnapshot> SnapshotCache::SolveHead(int64_t steps, const StopRequest& stop) {
  ASSIGN_OR_RETURN(const ModelRevision revision, ServingRevision(model_, jobs_, stop));
  const StepSpan window = revision.extent.window;
  const StepSpan head = {window.last - steps + 1, window.last};
  const SharedSnapshot latest = Latest();
  // With its context, a head would be most of a short window.
  if (window.size() < 2 * (steps + int64_t{2} * kNearbySteps) || !latest ||
      latest->revision.generation >= revision.generation ||
      !SameModel(latest->revision, revision) ||
      model_.FirstChangedStep(latest->revision, revision) < head.first)
    return SolveWindow(revision.generation, stop);
  return SolveNow(revision, head, stop, latest.get());
}

absl::StatusOr<SharedSnapshot> SnapshotCache::SolveWindow(int64_t generation,
                                                          const StopRequest& stop) {
  bool solved = false;
  const auto solve = [&]() -> absl::StatusOr<SharedSnapshot> {
    solved = true;
    ASSIGN_OR_RETURN(const ModelRevision revision, ServingRevision(model_, jobs_, stop));
    return SolveNow(revision, revision.extent.window, stop);
  };
  absl::StatusOr<SharedSnapshot> result = window_.Get(
      [&](const Snapshot& kept) { return kept.revision.generation >= generation; }, solve, stop);
  if (result.ok() && solved) Announce(**result);
  return result;
}

void SnapshotCache::Announce(const Snapshot& solved) {
  const int64_t generation = solved.revision.generation;
  const auto is_older = [&](const SnapshotBasis& kept) {
    return kept.revision.generation < generation;
  };
  const auto is_outdated = [&](const SnapshotBasis& kept) {
    return is_older(kept) && !WritesLeftAlone(model_, kept, solved.revision);
  };
  head_.DropIf(is_older);
  forecast_.DropIf(is_older);
  history_.DropIf(is_outdated);
  series_.DropIf([&](const SeriesTile& kept) { return is_outdated(kept.basis); });
  // A window can finish after a newer head.
  if (const SharedSnapshot latest = Latest(); latest && latest->revision.generation > generation)
    return;
  model_.Annotate([&](ModelState& state) {
    state.stale_since = solved.load_time;
    if (generation == state.generation) state.stale_since.reset();
  });
  NotifyListeners();
}

absl::StatusOr<SharedSnapshot> SnapshotCache::SolveTile(const ModelRevision& revision,
                                                        StepSpan tile, StepSpan needed,
                                                        const StopRequest& stop) {
  const StopRequest stop_or_closed = [&] { return stop() || !model_.CheckOpen().ok(); };
  SnapshotSlot& slot = tile.last > revision.extent.all.last ? forecast_ : history_;
  const auto may_hold = [&](const Snapshot& kept) {
    return kept.tile.Contains(needed) && !IsCurrent(kept, revision) &&
           WritesLeftAlone(model_, kept, revision);
  };
  SharedFaultSpans fault_spans;
  if (std::ranges::any_of(slot.kept(),
                          [&](const SharedSnapshot& snapshot) { return may_hold(*snapshot); })) {
    ASSIGN_OR_RETURN(fault_spans, FaultSpansOf(revision));
  }
  const auto will_do = [&](const Snapshot& kept) {
    return (kept.tile.Contains(needed) && IsCurrent(kept, revision)) ||
           (fault_spans && may_hold(kept) && HasSameFaultSpans(kept, *fault_spans));
  };
  absl::StatusOr<SharedSnapshot> result = slot.Get(
      will_do, [&] { return SolveNow(revision, tile, stop_or_closed); }, stop_or_closed);
  RETURN_IF_ERROR(model_.CheckOpen());
  return result;
}

absl::StatusOr<SharedSeriesTile> SnapshotCache::FindSeries(const ModelRevision& revision,
                                                           const std::string& question,
                                                           StepSpan needed) {
  SharedSeriesTile kept = series_.Find(question, needed);
  if (!kept || IsCurrent(kept->basis, revision)) return kept;
  if (!WritesLeftAlone(model_, kept->basis, revision)) return nullptr;
  ASSIGN_OR_RETURN(const SharedFaultSpans fault_spans, FaultSpansOf(revision));
  return HasSameFaultSpans(kept->basis, *fault_spans) ? kept : nullptr;
}

void SnapshotCache::Listen(const std::weak_ptr<Listener>& listener, int steps) {
  const std::lock_guard lock(mutex_);
  std::erase_if(watchers_, [](const Watcher& watcher) { return watcher.listener.expired(); });
  watchers_.push_back({listener, steps});
}

int64_t SnapshotCache::HeadSteps() {
  constexpr int kUsualSteps = 24;
  int steps = kUsualSteps;
  const std::lock_guard lock(mutex_);
  for (const Watcher& watcher : watchers_) {
    if (!watcher.listener.expired()) steps = std::max(steps, watcher.steps);
  }
  return steps;
}

std::vector<std::shared_ptr<SnapshotCache::Listener>> SnapshotCache::Listeners() {
  std::vector<std::shared_ptr<Listener>> alive;
  const std::lock_guard lock(mutex_);
  for (const Watcher& watcher : watchers_) {
    if (auto listener = watcher.listener.lock()) alive.push_back(std::move(listener));
  }
  return alive;
}

void SnapshotCache::NotifyListeners() {
  for (const auto& listener : Listeners()) (*listener)();
}

void SnapshotCache::MarkUsed() {
  static std::atomic<int64_t> uses = 0;
  last_use_ = ++uses;
  evicted_ = false;
}

void SnapshotCache::Evict() {
  history_.Clear();
  forecast_.Clear();
  series_.DropIf([](const SeriesTile&) { return true; });
  const std::lock_guard lock(mutex_);
  if (!std::ranges::all_of(watchers_,
                           [](const Watcher& watcher) { return watcher.listener.expired(); }))
    return;
  evicted_ = true;
  head_.Clear();
  window_.Clear();
  ++model_.counters().evictions;
}

int64_t SnapshotCache::kept_bytes() const {
  int64_t bytes = series_.bytes();
  for (const SharedSnapshot& kept : Kept()) bytes += kept->bytes;
  return bytes;
}

}  // namespace stdgmrf
