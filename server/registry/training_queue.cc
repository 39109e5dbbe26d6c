#include "server/registry/training_queue.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>

#include "base/status_macros.h"

namespace stdgmrf {

TrainingQueue::TrainingQueue() : worker_([this] { Work(); }) {}

TrainingQueue::~TrainingQueue() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  worker_.join();
}

std::shared_ptr<TrainingQueue::Job> TrainingQueue::Enqueue(
    const std::shared_ptr<ServedModel>& model, bool any_will_do) {
  const int64_t revision = model->revision();
  const std::lock_guard lock(mutex_);
  for (const auto& job : jobs_) {
    if (job->model == model && (any_will_do || job->revision.value_or(revision) >= revision))
      return job;
  }
  changed_.notify_all();
  return jobs_.emplace_back(std::make_shared<Job>(Job{model}));
}

absl::StatusOr<std::shared_ptr<const Version>> TrainingQueue::RequestAndWait(
    const std::shared_ptr<ServedModel>& model, bool any_will_do, const Watcher& watcher) {
  const std::shared_ptr<Job> job = Enqueue(model, any_will_do);
  for (;;) {
    std::unique_lock lock(mutex_);
    if (changed_.wait_for(lock, std::chrono::milliseconds(200),
                          [&] { return job->result.has_value(); })) {
      return *job->result;
    }
    const int done = job->done;
    const int total = job->total;
    lock.unlock();
    RETURN_IF_ERROR(model->CheckOpen());
    RETURN_IF_ERROR(watcher(done, total));
  }
}

bool TrainingQueue::IsTraining(const ServedModel& model) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::any_of(jobs_, [&](const auto& job) { return job->model.get() == &model; });
}

void TrainingQueue::Work() {
  std::unique_lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [this] { return stopping_ || !jobs_.empty(); });
    if (jobs_.empty()) return;
    const std::shared_ptr<Job> job = jobs_.front();
    job->revision = job->model->revision();
    lock.unlock();
    auto result = job->model->Train([&](int done, int total) {
      const std::lock_guard progress_lock(mutex_);
      job->done = done;
      job->total = total;
      return absl::OkStatus();
    });
    const std::string& name = job->model->spec().message.name();
    if (result.ok()) {
      spdlog::info("{} now serves version {}", name, (*result)->description.version());
    } else {
      spdlog::warn("training of {} failed: {}", name, std::string(result.status().message()));
    }
    lock.lock();
    job->result = std::move(result);
    jobs_.pop_front();
    changed_.notify_all();
  }
}

}  // namespace stdgmrf
