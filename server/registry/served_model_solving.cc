// A model's snapshots: solving them, announcing them and evicting them.

#include <utility>

#include "base/status_macros.h"
#include "server/registry/served_model.h"

namespace stdgmrf {

absl::StatusOr<SharedSnapshot> ServedModel::SolveNow(const Basis& basis, StepSpan span,
                                                     const StopRequest& stop,
                                                     const Posterior* earlier) {
  const ModelSpec& spec = *basis.spec;
  const MemoryEstimate memory =
      EstimateMemory(*spec.network, spec.options, span.size(), basis.covariates);
  auto snapshot = std::make_shared<Snapshot>(Snapshot{
      .basis = basis, .span = span, .load_time = facilities_.clock(), .bytes = memory.posterior});
  const absl::Status solved = facilities_.Run(
      {Priority::kQuery, memory.solving, stop}, [&](Backend& backend) -> absl::Status {
        ASSIGN_OR_RETURN(Readings readings, LoadReadings(facilities_.store, key_, spec, span));
        ASSIGN_OR_RETURN(snapshot->posterior,
                         SolvePosterior(backend, *spec.network, spec.options, basis.version->fit,
                                        readings, stop, earlier));
        snapshot->observed = std::move(readings.value);
        snapshot->device = backend.name();
        return absl::OkStatus();
      });
  RETURN_IF_ERROR(CheckOpen());
  if (!solved.ok() && !absl::IsCancelled(solved)) ++counters_.failed_solves;
  RETURN_IF_ERROR(solved);
  const CgReport& report = snapshot->posterior.report;
  ++counters_.solves;
  counters_.cg_iterations += report.iterations;
  if (!report.converged()) ++counters_.unconverged_solves;
  return snapshot;
}

absl::StatusOr<SharedSnapshot> ServedModel::SolveWindow(const StopRequest& stop) {
  const StopRequest stop_or_closed = [&] { return stop() || !CheckOpen().ok(); };
  const int64_t needed = state().generation;
  bool solved = false;
  // Takes the basis only when its turn comes, so that one solve serves a whole burst of writes.
  const auto solve = [&]() -> absl::StatusOr<SharedSnapshot> {
    solved = true;
    ASSIGN_OR_RETURN(const Basis basis, CurrentBasis());
    const SharedSnapshot last = window_.kept();
    const bool same_model =
        last && last->basis.version == basis.version && last->basis.spec == basis.spec;
    return SolveNow(basis, basis.extent.solved_window, stop_or_closed,
                    same_model ? &last->posterior : nullptr);
  };
  absl::StatusOr<SharedSnapshot> result = window_.Get(
      [&](const Snapshot& kept) { return kept.basis.generation >= needed; }, solve, stop_or_closed);
  RETURN_IF_ERROR(CheckOpen());
  if (!result.ok() || !solved) return result;
  {
    const std::lock_guard lock(mutex_);
    state_.stale_since = (*result)->load_time;
    if ((*result)->basis.generation == state_.generation) state_.stale_since.reset();
  }
  for (const auto& listener : Listeners()) (*listener)();
  return result;
}

absl::StatusOr<SharedSnapshot> ServedModel::SolveSpan(const Basis& basis, StepSpan span,
                                                      const StopRequest& stop) {
  const StopRequest stop_or_closed = [&] { return stop() || !CheckOpen().ok(); };
  const auto will_do = [&](const Snapshot& kept) {
    return kept.span == span && kept.basis.generation >= basis.generation &&
           kept.basis.spec == basis.spec && kept.basis.version == basis.version;
  };
  absl::StatusOr<SharedSnapshot> result = other_.Get(
      will_do, [&] { return SolveNow(basis, span, stop_or_closed); }, stop_or_closed);
  RETURN_IF_ERROR(CheckOpen());
  return result;
}

void ServedModel::Listen(const std::weak_ptr<Listener>& listener) {
  const std::lock_guard lock(mutex_);
  std::erase_if(listeners_, [](const auto& own) { return own.expired(); });
  listeners_.push_back(listener);
}

std::vector<std::shared_ptr<ServedModel::Listener>> ServedModel::Listeners() {
  std::vector<std::shared_ptr<Listener>> alive;
  const std::lock_guard lock(mutex_);
  for (const auto& listener : listeners_) {
    if (auto own = listener.lock()) alive.push_back(std::move(own));
  }
  return alive;
}

void ServedModel::MarkUsed() {
  static std::atomic<int64_t> uses = 0;
  last_use_ = ++uses;
  evicted_ = false;
}

void ServedModel::Evict() {
  other_.Clear();
  if (!Listeners().empty()) return;
  evicted_ = true;
  window_.Clear();
  ++counters_.evictions;
}

int64_t ServedModel::kept_bytes() const {
  int64_t bytes = 0;
  for (const SnapshotSlot* slot : {&window_, &other_}) {
    if (const SharedSnapshot kept = slot->kept()) bytes += kept->bytes;
  }
  return bytes;
}

}  // namespace stdgmrf
