#include "server/training/training_schedule.h"

#include <algorithm>

namespace stdgmrf {
namespace {

bool HasUntrainedQuantity(const ModelState& state, int64_t last_step) {
  const ModelSpec& spec = *state.spec;
  const auto& last_times = state.data.last_times;
  const int64_t before_window = last_step - spec.window_steps;
  for (int quantity = 0; state.version && quantity < std::min<int64_t>(std::ssize(last_times),
                                                                       spec.quantities.size());
       ++quantity) {
    if (last_times[quantity] && spec.grid.StepOf(*last_times[quantity]) > before_window &&
        state.version->fit.Of(spec.quantities.FirstComponent(quantity)) == nullptr)
      return true;
  }
  return false;
}

}  // namespace

bool TrainingIsDue(const ModelState& state, int64_t now) {
  const ModelSpec& spec = *state.spec;
  const DataSummary& data = state.data;
  const TrainingHistory& history = state.history;
  constexpr int kFewestSteps = 12;
  constexpr int kFewestReadings = 24;
  constexpr int64_t kPause = 2 * kMicrosPerSecond;
  constexpr int64_t kLongestWaitForPause = 60 * kMicrosPerSecond;
  if (spec.retrain_interval == 0 || data.reading_count == 0 || data.revision <= history.revision ||
      data.first_time >= EarlyFrom(spec, now))
    return false;
  if (now - history.time >= spec.retrain_interval) return true;
  const int64_t last_step = spec.grid.StepOf(std::min(data.last_time, EarlyFrom(spec, now) - 1));
  const int64_t steps = last_step - spec.grid.StepOf(data.first_time) + 1;
  const bool enough =
      steps >= std::min(kFewestSteps, spec.window_steps) && data.reading_count >= kFewestReadings &&
      (data.reading_count >= 2 * history.reading_count || HasUntrainedQuantity(state, last_step));
  return enough && (now - history.last_write >= kPause ||
                    now - history.first_write.value_or(now) >= kLongestWaitForPause);
}

}  // namespace stdgmrf
