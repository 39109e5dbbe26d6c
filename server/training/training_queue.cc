#include "server/training/training_queue.h"

#include "base/status_macros.h"
#include "server/data/catch_up.h"

namespace stdgmrf {

void TrainingQueue::Announce() {
  const std::lock_guard lock(mutex_);
  ++announcements_;
  announced_.notify_all();
}

bool TrainingQueue::AwaitNews(int64_t& heard, std::chrono::milliseconds longest,
                              const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  announced_.wait_for(lock, stop, longest, [&] { return announcements_ > heard; });
  heard = announcements_;
  return !stop.stop_requested();
}

absl::Status TrainingQueue::Changed(ModelRecord& model) {
  Announce();
  return CatchUp(model);
}

absl::Status TrainingQueue::Schedule(ModelRecord& model) {
  RETURN_IF_ERROR(table_.Schedule(model.key(), model.state().edition));
  return Changed(model);
}

bool TrainingQueue::Relearn(ModelRecord& model) {
  const ModelState state = model.state();
  const bool wanted = state.is_training() || (state.version && state.spec->retrain_interval != 0);
  return wanted && !state.pinned && state.data.reading_count > 0 &&
         table_.Request(model.key()).ok() && Changed(model).ok();
}

absl::StatusOr<TrainingReport> TrainingQueue::Await(ModelRecord& model, int64_t training,
                                                    const Watcher& watcher) {
  constexpr std::chrono::milliseconds kPollInterval(100);
  RETURN_IF_ERROR(Changed(model));
  for (int64_t heard = 0;;) {
    AwaitNews(heard, kPollInterval);
    RETURN_IF_ERROR(model.CheckOpen());
    ASSIGN_OR_RETURN(TrainingReport report, table_.Report(training));
    if (report.ended) {
      RETURN_IF_ERROR(CatchUp(model));
      return report;
    }
    RETURN_IF_ERROR(watcher(report.done, report.total));
  }
}

absl::StatusOr<v1::ParameterVersion> TrainingQueue::Request(ModelRecord& model,
                                                            const Watcher& watcher) {
  ASSIGN_OR_RETURN(const int64_t training, table_.Request(model.key()));
  ASSIGN_OR_RETURN(const TrainingReport report, Await(model, training, watcher));
  RETURN_IF_ERROR(report.outcome);
  v1::ParameterVersion version;
  if (!version.ParseFromString(report.description))
    return absl::DataLossError("a stored version is damaged; train the model again");
  return version;
}

absl::Status TrainingQueue::AwaitFirstVersion(ModelRecord& model, const Watcher& watcher) {
  while (!model.state().version) {
    ASSIGN_OR_RETURN(const std::optional<int64_t> training, table_.RequestFirst(model.key()));
    if (!training) return CatchUp(model);
    ASSIGN_OR_RETURN(const TrainingReport report, Await(model, *training, watcher));
    const ModelState state = model.state();
    const bool superseded = state.is_training() || state.version;
    if (!superseded) return report.outcome;
  }
  return absl::OkStatus();
}

absl::Status TrainingQueue::Cancel(const ModelRecord& model) {
  RETURN_IF_ERROR(table_.Cancel(model.key()));
  Announce();
  return absl::OkStatus();
}

}  // namespace stdgmrf
