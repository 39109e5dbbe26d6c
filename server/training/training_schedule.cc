#include "server/training/training_schedule.h"

#include <algorithm>

namespace stdgmrf {

bool TrainingIsDue(const ModelSpec& spec, const DataSummary& data, const TrainingHistory& history,
                   int64_t now) {
  constexpr int kFewestSteps = 12;
  constexpr int kFewestReadings = 24;
  constexpr int64_t kPause = 2 * kMicrosPerSecond;
  constexpr int64_t kLongestWaitForPause = 60 * kMicrosPerSecond;
  if (spec.retrain_interval == 0 || data.reading_count == 0 || data.revision <= history.revision)
    return false;
  if (now - history.time >= spec.retrain_interval) return true;
  const int64_t steps = spec.grid.StepOf(data.last_time) - spec.grid.StepOf(data.first_time) + 1;
  const bool enough =
      steps >= std::min(kFewestSteps, spec.window_steps) &&
      data.reading_count >= std::max<int64_t>(kFewestReadings, 2 * history.reading_count);
  return enough && (now - history.last_write >= kPause ||
                    now - history.first_write.value_or(now) >= kLongestWaitForPause);
}

}  // namespace stdgmrf
