#include "server/training/training_workers.h"

#include <algorithm>
#include <mutex>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "base/stoppable_sleep.h"
#include "server/log/log.h"

namespace stdgmrf {
namespace {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

constexpr milliseconds kPollInterval(200);
// A training that kills its replica, as by taking all its memory, must not kill them all for ever.
constexpr int kMostLapses = 5;
// A training that reports nothing for this long has hung, though its replica has not.
constexpr std::chrono::minutes kLongestSilence(30);

// Renews a lease for as long as it lives, and passes the training's progress on.
class LeaseKeeper {
 public:
  LeaseKeeper(TrainingQueue& queue, Lease lease, milliseconds duration)
      : renewer_([this, &queue, lease, duration](const std::stop_token& stop) {
          const milliseconds interval = std::min(duration / 4, milliseconds(500));
          for (int64_t heard = 0; queue.AwaitNews(heard, interval, stop);) {
            std::unique_lock lock(mutex_);
            const Progress now = progress_;
            lock.unlock();
            if (steady_clock::now() - now.time > kLongestSilence) continue;
            const absl::Status status = queue.table().Renew(lease, duration, now.done, now.total);
            lock.lock();
            // The training goes on while the database is away, since the lease may outlast that.
            if (!IsStorageFailure(status)) verdict_.Update(status);
          }
        }) {}

  // Fails once the training is cancelled, or the lease is lost.
  absl::Status Report(int done, int total) {
    const std::lock_guard lock(mutex_);
    progress_ = {done, total};
    return verdict_;
  }

 private:
  struct Progress {
    int done = 0;
    int total = 0;
    steady_clock::time_point time = steady_clock::now();
  };

  std::mutex mutex_;
  Progress progress_;
  absl::Status verdict_;
  std::jthread renewer_;
};

}  // namespace

TrainingWorkers::TrainingWorkers(TrainingQueue& queue, const JobRunner& runner, milliseconds lease,
                                 Clock clock, Find find)
    : queue_(queue),
      runner_(runner),
      lease_(lease),
      clock_(std::move(clock)),
      find_(std::move(find)) {
  // The second is for when a user waits behind another model's long training.
  for (const bool only_requested : {false, true}) {
    workers_.emplace_back(
        [this, only_requested](const std::stop_token& stop) { Work(stop, only_requested); });
  }
}

TrainingWorkers::~TrainingWorkers() {
  for (std::jthread& worker : workers_) worker.request_stop();
}

absl::Status TrainingWorkers::Train(const std::stop_token& stop, const ClaimedTraining& claimed) {
  if (claimed.cancelled) return TrainingCancelled();
  if (claimed.lapses >= kMostLapses) {
    return absl::InternalError(
        absl::StrCat("the training was given up, since ", claimed.lapses,
                     " servers died or hung during it; see whether they ran out of memory"));
  }
  LogInfo("training_claimed", {{"model", claimed.model.name}, {"claim", claimed.lease.claim}});
  LeaseKeeper keeper(queue_, claimed.lease, lease_);
  ASSIGN_OR_RETURN(const std::shared_ptr<ModelRecord> model, find_(claimed.model));
  const auto progress = [&](int done, int total) {
    return stop.stop_requested() ? absl::UnavailableError("the server is shutting down")
                                 : keeper.Report(done, total);
  };
  const Occasion occasion = claimed.requested ? Occasion::kRequested : Occasion::kScheduled;
  return TrainVersion(*model, runner_, occasion, progress, claimed.lease).status();
}

void TrainingWorkers::GiveUp(const std::stop_token& stop, const ClaimedTraining& claimed,
                             const absl::Status& cause) {
  const bool may_pass = absl::IsUnavailable(cause) || stop.stop_requested();
  const auto record = [&] {
    return may_pass ? queue_.table().Release(claimed.lease)
                    : queue_.table().Fail(claimed.model.key, claimed.lease, clock_(), cause);
  };
  // A single server's lease would not run out by itself.
  while (IsStorageFailure(record()) && SleepFor(kPollInterval, stop)) continue;
  // Otherwise it would be claimed again at once.
  if (may_pass) SleepFor(kPollInterval, stop);
}

void TrainingWorkers::Work(const std::stop_token& stop, bool only_requested) {
  for (int64_t heard = 0; queue_.AwaitNews(heard, kPollInterval, stop);) {
    const std::optional<ClaimedTraining> claimed =
        queue_.table().Claim(only_requested, lease_).value_or(std::nullopt);
    if (!claimed) continue;
    if (const absl::Status status = Train(stop, *claimed); !status.ok())
      GiveUp(stop, *claimed, status);
    // This takes the end in, so that the schedule sees it.
    if (!stop.stop_requested()) find_(claimed->model).IgnoreError();
    queue_.Announce();
  }
}

}  // namespace stdgmrf
