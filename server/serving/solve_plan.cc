#include "server/serving/solve_plan.h"

#include <algorithm>

#include "base/check.h"
#include "base/status_macros.h"
#include "core/data/neighbourhood.h"
#include "core/infer/context.h"

namespace stdgmrf {
namespace {

// After this many steps without a reading a new record starts, so a stray one in 1970 changes
// nothing.
constexpr int64_t kLongestSilence = 10'000;

}  // namespace

SolvePlanner::SolvePlanner(const ModelRevision& revision, int64_t memory_budget)
    : spec_(*revision.spec), fit_(revision.version->fit), extent_(revision.extent) {
  for (const std::optional<Fit>& component : fit_.components) {
    if (!component) continue;
    STDGMRF_CHECK(component->chain.fitted());
    context_ = std::max(context_, component->chain.reach + component->chain.corrections.lookback());
  }
  const auto bytes = [&] {
    return spec_.Memory(TileSteps() + int64_t{2} * context_, revision.covariates).solving;
  };
  while (context_ > spec_.margin_steps() && bytes() > memory_budget / 2)
    context_ = std::max(context_ / 2, spec_.margin_steps());
}

StepSpan SolvePlanner::TileOf(int64_t step, StepSpan wanted) const {
  const StepSpan all = extent_.all;
  if (step > all.last) return {all.last + 1, wanted.last};
  if (step < all.first) return {wanted.first, all.first - 1};
  if (step >= extent_.window.first) return extent_.window;
  const int64_t first = all.first + (step - all.first) / TileSteps() * TileSteps();
  return {first, std::min(first + TileSteps(), extent_.window.first) - 1};
}

absl::StatusOr<SolvePlan> SolvePlanner::Plan(const ModelRecord& model, StepSpan tile) const {
  const StepSpan all = extent_.all;
  // A forecast's context ends with the readings, however far ahead it starts.
  const int64_t last = std::max(tile.last, all.first - 1);
  SolvePlan plan = {{std::min(tile.first, all.last + 1) - context_,
                     std::min(last + context_, std::max(last, all.last))}};

  int64_t first_read = all.first;
  if (plan.span.first > all.first) {
    ASSIGN_OR_RETURN(first_read, FirstReadStep(model.store(), model.key(), spec_.grid,
                                               std::min(plan.span.first, all.last)));
    ASSIGN_OR_RETURN(const int64_t earlier,
                     FirstReadStep(model.store(), model.key(), spec_.grid,
                                   std::max(first_read - kLongestSilence, all.first)));
    if (earlier < first_read) return plan;
  }
  const int64_t start = first_read - spec_.lead_in_steps();
  if (start <= tile.first) plan.span.first = start;
  if (start <= plan.span.last) plan.record_start = start;
  return plan;
}

absl::StatusOr<StepSpan> SolvePlanner::NarrowFor(Backend& backend, Loader load, int component,
                                                 StepSpan tile, StepSpan most) const {
  const Fit& fit = *fit_.Of(component);
  const Component& part = spec_.quantities.components()[component];
  // The corrections use the estimates of nearby steps, so those need their context too.
  StepSpan near = {std::min(tile.first, extent_.all.last + 1) - kNearbySteps,
                   std::max(tile.last, extent_.all.first - 1) + kNearbySteps};
  // A quantity's forecast starts at its own last reading, which may be earlier than the others'.
  if (const int64_t last = extent_.last_steps[part.quantity]; tile.last > last)
    near.first = std::min(near.first, last - fit.chain.corrections.lookback());
  const auto context = [&](int64_t most_steps, absl::FunctionRef<StepSpan(int steps)> beside) {
    return ContextSteps(backend, *spec_.network, part.options, fit, static_cast<int>(most_steps),
                        [&](int steps) -> absl::StatusOr<Inputs> {
                          ASSIGN_OR_RETURN(const LoadedReadings readings, load(beside(steps)));
                          return SoundInputs(*spec_.network, part.options, fit,
                                             spec_.quantities.ComponentReadings(
                                                 component, readings.counted[part.quantity]));
                        });
  };
  ASSIGN_OR_RETURN(const int before, context(near.first - most.first, [&](int steps) {
                     return StepSpan{near.first - steps, near.first - 1};
                   }));
  ASSIGN_OR_RETURN(const int after, context(most.last - near.last, [&](int steps) {
                     return StepSpan{near.last + 1, near.last + steps};
                   }));
  return StepSpan{near.first - before, near.last + after};
}

absl::StatusOr<SolvePlan> SolvePlanner::Narrow(Backend& backend, Loader load, StepSpan tile,
                                               SolvePlan plan) const {
  StepSpan needed = {plan.span.last, plan.span.first};
  for (int component = 0; component < std::ssize(fit_.components); ++component) {
    if (fit_.Of(component) == nullptr) continue;
    ASSIGN_OR_RETURN(const StepSpan span, NarrowFor(backend, load, component, tile, plan.span));
    needed = {std::min(needed.first, span.first), std::max(needed.last, span.last)};
  }
  plan.span = needed;
  if (plan.record_start && !plan.span.Contains({*plan.record_start, *plan.record_start}))
    plan.record_start.reset();
  return plan;
}

}  // namespace stdgmrf
