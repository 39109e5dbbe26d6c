#include "server/registry/served_model.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {

ServedModel::ServedModel(Facilities facilities, ModelKey key, ModelSpec spec, DataSummary data,
                         std::shared_ptr<const Version> version)
    : facilities_(std::move(facilities)),
      key_(key),
      spec_(std::move(spec)),
      data_(std::move(data)),
      version_(std::move(version)) {
  const auto& since = version_ ? version_->description.create_time() : spec_.message.create_time();
  last_training_time_ = ToMicros(since, "create_time").value_or(0);
  if (version_) last_training_revision_ = version_->description.data_revision();
}

int64_t ServedModel::revision() const {
  const std::lock_guard lock(mutex_);
  return data_.revision;
}

std::shared_ptr<const Version> ServedModel::version() const {
  const std::lock_guard lock(mutex_);
  return version_;
}

void ServedModel::Close(absl::Status reason) {
  const std::lock_guard lock(mutex_);
  closed_ = std::move(reason);
}

absl::Status ServedModel::CheckOpen() const {
  const std::lock_guard lock(mutex_);
  return closed_;
}

v1::Model ServedModel::Describe(v1::ModelView view) const {
  v1::Model model = spec_.message;
  if (view == v1::MODEL_VIEW_FULL) *model.mutable_network() = spec_.network_message;
  v1::ModelStatus& status = *model.mutable_status();
  const Network& network = *spec_.network;
  status.set_node_count(network.nodes());
  status.set_composite_count(network.composites());
  status.set_edge_count((network.spatial().pattern.entries() - network.nodes()) / 2);
  const DeviceMemory memory = facilities_.compute.memory();
  status.mutable_device()->set_name(facilities_.compute.name());
  status.mutable_device()->set_used_bytes(static_cast<int64_t>(memory.used_bytes));
  status.mutable_device()->set_total_bytes(static_cast<int64_t>(memory.total_bytes));

  const std::lock_guard lock(mutex_);
  status.set_reading_count(data_.reading_count);
  status.set_data_revision(data_.revision);
  if (data_.reading_count > 0) {
    *status.mutable_first_reading_time() = ToTimestamp(data_.first_time);
    *status.mutable_last_reading_time() = ToTimestamp(data_.last_time);
  }
  for (const std::string& name : data_.covariates) status.add_covariates(name);
  if (version_) *status.mutable_serving() = version_->description;
  status.set_training_error(training_error_);
  return model;
}

absl::StatusOr<v1::WriteObservationsResponse> ServedModel::Write(
    const v1::WriteObservationsRequest& request) {
  if (request.observations_size() > kMostObservationsPerWrite) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the batch has ", request.observations_size(),
        " observations; split it into batches of at most ", kMostObservationsPerWrite));
  }
  const auto known_covariates = [this] {
    const std::lock_guard lock(mutex_);
    return data_.covariates;
  };
  std::vector<std::string> covariates = known_covariates();
  std::unique_lock naming(new_covariate_mutex_, std::defer_lock);
  if (std::ranges::any_of(request.observations(), [&](const v1::Observation& row) {
        return !row.covariate().empty() && std::ranges::count(covariates, row.covariate()) == 0;
      })) {
    naming.lock();
    covariates = known_covariates();
  }
  v1::WriteObservationsResponse response;
  const std::vector<StoredObservation> accepted =
      AcceptObservations(spec_, request, covariates, response);
  ASSIGN_OR_RETURN(DataSummary data, facilities_.store.Write(key_, covariates, accepted));
  response.set_data_revision(data.revision);
  counters_.accepted += response.accepted_count();
  counters_.rejected += response.rejected_count();
  const std::lock_guard lock(mutex_);
  if (data.revision > data_.revision) data_ = std::move(data);
  return response;
}

absl::StatusOr<ServedModel::Extent> ServedModel::CurrentExtent() {
  std::unique_lock lock(mutex_);
  if (data_.reading_count == 0) {
    return absl::FailedPreconditionError(
        absl::StrCat(spec_.message.name(), " has no readings; write some first"));
  }
  if (extent_.revision == data_.revision) return extent_;
  const TimeGrid& grid = spec_.grid;
  Extent extent = {data_.revision, {grid.StepOf(data_.first_time), grid.StepOf(data_.last_time)}};
  lock.unlock();
  const int64_t earliest = std::max(extent.all.first, extent.all.last - spec_.window_steps + 1);
  ASSIGN_OR_RETURN(const auto first,
                   facilities_.store.FirstReadingFrom(key_, grid.StartOf(earliest)));
  if (!first) return absl::NotFoundError("the model has been deleted");
  extent.window = {grid.StepOf(*first), extent.all.last};
  lock.lock();
  if (extent.revision > extent_.revision) extent_ = extent;
  return extent;
}

bool ServedModel::TrainingIsDue() const {
  const int64_t now = facilities_.clock();
  const std::lock_guard lock(mutex_);
  return spec_.retrain_interval > 0 && data_.reading_count > 0 &&
         data_.revision > last_training_revision_ &&
         now - last_training_time_ >= spec_.retrain_interval;
}

absl::StatusOr<std::shared_ptr<const Version>> ServedModel::TrainNextVersion(
    const TrainingProgress& progress) {
  RETURN_IF_ERROR(CheckOpen());
  const int64_t start = facilities_.clock();
  ASSIGN_OR_RETURN(const Extent extent, CurrentExtent());
  ASSIGN_OR_RETURN(const LoadedReadings loaded,
                   LoadReadings(facilities_.store, key_, spec_, extent.window));
  auto next = std::make_shared<Version>();
  DynamicsSummary summary;
  const auto report = [&](int done, int total) {
    RETURN_IF_ERROR(CheckOpen());
    return progress(done, total);
  };
  RETURN_IF_ERROR(
      facilities_.compute.Run(Priority::kBackground, [&](Backend& backend) -> absl::Status {
        const Network& network = *spec_.network;
        ASSIGN_OR_RETURN(next->fit,
                         stdgmrf::Train(backend, network, spec_.options, loaded.readings, report));
        ASSIGN_OR_RETURN(
            const LearnedDynamics dynamics,
            LearnedDynamics::Evaluate(backend, network, spec_.options, next->fit, loaded.readings));
        summary = dynamics.Summarise();
        return absl::OkStatus();
      }));
  next->Describe(summary);
  const std::shared_ptr<const Version> current = version();
  const int64_t end = facilities_.clock();
  next->description.set_version(current ? current->description.version() + 1 : 1);
  // Not the load's revision: a write since the extent was taken may lie beyond the window.
  next->description.set_data_revision(extent.revision);
  *next->description.mutable_create_time() = ToTimestamp(end);
  *next->description.mutable_training_duration() = ToDuration(end - start);
  RETURN_IF_ERROR(
      facilities_.store.AddVersion(key_, next->description.version(), next->Serialise()));
  return next;
}

absl::StatusOr<std::shared_ptr<const Version>> ServedModel::Train(
    const TrainingProgress& progress) {
  const int64_t attempted = revision();
  absl::StatusOr<std::shared_ptr<const Version>> result = TrainNextVersion(progress);
  ++(result.ok() ? counters_.trainings : counters_.failed_trainings);
  const int64_t now = facilities_.clock();
  const std::lock_guard lock(mutex_);
  if (result.ok()) version_ = *result;
  training_error_ = std::string(result.status().message());
  last_training_time_ = now;
  last_training_revision_ = attempted;
  return result;
}

absl::StatusOr<std::shared_ptr<const Snapshot>> ServedModel::SolveNow(
    StepSpan span, const std::shared_ptr<const Version>& version, const StopRequest& stop) {
  auto snapshot = std::make_shared<Snapshot>(Snapshot{.span = span, .version = version});
  const StopRequest stop_or_closed = [&] { return stop() || !CheckOpen().ok(); };
  const absl::Status solved =
      facilities_.compute.Run(Priority::kQuery, [&](Backend& backend) -> absl::Status {
        ASSIGN_OR_RETURN(LoadedReadings loaded, LoadReadings(facilities_.store, key_, spec_, span));
        ASSIGN_OR_RETURN(snapshot->posterior,
                         SolvePosterior(backend, *spec_.network, spec_.options, version->fit,
                                        loaded.readings, stop_or_closed));
        snapshot->revision = loaded.revision;
        snapshot->readings = std::move(loaded.readings);
        snapshot->readings.covariates.clear();
        snapshot->device = backend.name();
        return absl::OkStatus();
      });
  RETURN_IF_ERROR(CheckOpen());
  RETURN_IF_ERROR(solved);
  const CgReport& report = snapshot->posterior.moments.report;
  ++counters_.solves;
  counters_.cg_iterations += report.iterations;
  if (!report.converged()) ++counters_.unconverged_solves;
  return snapshot;
}

absl::StatusOr<std::shared_ptr<const Snapshot>> ServedModel::Solve(
    StepSpan span, const Extent& extent, const std::shared_ptr<const Version>& version,
    const StopRequest& stop) {
  std::unique_lock lock(mutex_);
  for (;;) {
    RETURN_IF_ERROR(closed_);
    for (const auto& kept : snapshots_) {
      if (kept && kept->span == span && kept->version == version &&
          kept->revision >= extent.revision) {
        return kept;
      }
    }
    if (stop()) return absl::CancelledError("the query was cancelled");
    if (!solving_) break;
    solved_.wait_for(lock, std::chrono::milliseconds(50));
  }
  solving_ = true;
  lock.unlock();
  absl::StatusOr<std::shared_ptr<const Snapshot>> result = SolveNow(span, version, stop);
  lock.lock();
  solving_ = false;
  if (result.ok()) snapshots_[span.last == extent.all.last ? 0 : 1] = *result;
  solved_.notify_all();
  return result;
}

absl::StatusOr<LearnedDynamics> ServedModel::Dynamics(const Version& version) {
  ASSIGN_OR_RETURN(const Extent extent, CurrentExtent());
  ASSIGN_OR_RETURN(const LoadedReadings loaded,
                   LoadReadings(facilities_.store, key_, spec_, extent.window));
  absl::StatusOr<LearnedDynamics> dynamics;
  RETURN_IF_ERROR(facilities_.compute.Run(Priority::kQuery, [&](Backend& backend) {
    dynamics = LearnedDynamics::Evaluate(backend, *spec_.network, spec_.options, version.fit,
                                         loaded.readings);
    return dynamics.status();
  }));
  return dynamics;
}

}  // namespace stdgmrf
