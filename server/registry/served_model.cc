// A model's state, and the changes to it. served_model_solving.cc has its snapshots.

#include "server/registry/served_model.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

absl::StatusOr<std::shared_ptr<const Version>> LoadVersion(const Store& store, ModelKey key,
                                                           int64_t number, const ModelSpec& spec) {
  ASSIGN_OR_RETURN(const std::string bytes, store.LoadVersion(key, number));
  ASSIGN_OR_RETURN(const Version version, Version::Parse(bytes));
  return version.AdaptedTo(*spec.network);
}

int64_t NumberOf(const std::shared_ptr<const Version>& version) {
  return version ? version->description.version() : 0;
}

}  // namespace

ServedModel::ServedModel(const Facilities& facilities, ModelKey key, ModelState state)
    : facilities_(facilities),
      key_(key),
      name_(state.spec->message.name()),
      state_(std::move(state)) {}

absl::StatusOr<std::shared_ptr<ServedModel>> ServedModel::Load(const Facilities& facilities,
                                                               const StoredModel& stored) {
  v1::Model message;
  if (!message.ParseFromString(stored.specification)) return absl::DataLossError("it is damaged");
  ModelState state = {.pinned = stored.serving.pinned, .data = stored.data};
  ASSIGN_OR_RETURN(state.spec, ModelSpec::Create(std::move(message)));
  state.history.time = ToMicros(state.spec->message.create_time(), "create_time").value_or(0);
  if (stored.serving.version > 0) {
    ASSIGN_OR_RETURN(state.version, LoadVersion(facilities.store, stored.key,
                                                stored.serving.version, *state.spec));
    ASSIGN_OR_RETURN(const auto latest, LoadVersion(facilities.store, stored.key, 0, *state.spec));
    state.latest_version = NumberOf(latest);
    state.history = {ToMicros(latest->description.create_time(), "create_time").value_or(0),
                     latest->description.data_revision(), latest->reading_count};
  }
  return std::make_shared<ServedModel>(facilities, stored.key, std::move(state));
}

ModelState ServedModel::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

absl::StatusOr<Basis> ServedModel::CurrentBasis() {
  std::unique_lock lock(mutex_);
  RETURN_IF_ERROR(closed_);
  Basis basis = {state_.generation, state_.spec, state_.version, extent_,
                 static_cast<int>(state_.data.covariates.size())};
  if (extent_.revision == state_.data.revision) return basis;
  const DataSummary data = state_.data;
  lock.unlock();
  ASSIGN_OR_RETURN(basis.extent, Extent::Load(facilities_.store, key_, *basis.spec, data));
  lock.lock();
  if (basis.generation == state_.generation) extent_ = basis.extent;
  return basis;
}

v1::Model ServedModel::Describe(v1::ModelView view) const {
  const ModelState now = state();
  v1::Model model = view == v1::MODEL_VIEW_FULL ? now.spec->FullMessage() : now.spec->message;
  v1::ModelStatus& status = *model.mutable_status();
  const Network& network = *now.spec->network;
  status.set_node_count(network.nodes());
  status.set_composite_count(network.composites());
  status.set_edge_count((network.spatial().pattern.entries() - network.nodes()) / 2);
  const DeviceMemory memory = facilities_.compute.memory();
  status.mutable_device()->set_name(facilities_.compute.name());
  status.mutable_device()->set_used_bytes(static_cast<int64_t>(memory.used_bytes));
  status.mutable_device()->set_total_bytes(static_cast<int64_t>(memory.total_bytes));
  status.set_reading_count(now.data.reading_count);
  status.set_data_revision(now.data.revision);
  if (now.data.reading_count > 0) {
    *status.mutable_first_reading_time() = ToTimestamp(now.data.first_time);
    *status.mutable_last_reading_time() = ToTimestamp(now.data.last_time);
  }
  for (const std::string& name : now.data.covariates) status.add_covariates(name);
  if (now.version) *status.mutable_serving() = now.version->description;
  status.set_geographic(now.spec->positions.geographic);
  status.set_pinned(now.pinned);
  status.set_training_error(now.training_error);
  status.set_estimated_bytes(now.spec->PeakBytes(now.spec->window_steps, status.covariates_size()));
  if (const SharedSnapshot window = LatestWindow()) *status.mutable_window() = window->Summarise();
  return model;
}

void ServedModel::Publish(absl::FunctionRef<void(ModelState&)> change) {
  const int64_t now = facilities_.clock();
  {
    const std::lock_guard lock(mutex_);
    change(state_);
    ++state_.generation;
    if (!state_.stale_since) state_.stale_since = now;
  }
  facilities_.on_change(name_);
}

void ServedModel::PublishData(DataSummary data) {
  if (data.revision <= state().data.revision) return;
  const int64_t now = facilities_.clock();
  Publish([&](ModelState& state) {
    if (data.revision > state.data.revision) state.data = std::move(data);
    state.history.NoteWrite(now);
  });
}

absl::StatusOr<v1::WriteObservationsResponse> ServedModel::Write(
    const v1::WriteObservationsRequest& request) {
  if (request.observations_size() > kMostObservationsPerWrite) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the batch has ", request.observations_size(),
        " observations; split it into batches of at most ", kMostObservationsPerWrite));
  }
  ModelState now = state();
  std::unique_lock naming(new_covariate_mutex_, std::defer_lock);
  if (std::ranges::any_of(request.observations(), [&](const v1::Observation& row) {
        return !row.covariate().empty() &&
               std::ranges::count(now.data.covariates, row.covariate()) == 0;
      })) {
    naming.lock();
    now = state();
  }
  v1::WriteObservationsResponse response;
  const int64_t horizon = LatestCredibleTime(*now.spec, now.data, facilities_.clock(), request);
  const std::vector<StoredObservation> accepted =
      AcceptObservations(*now.spec, request, horizon, now.data.covariates, response);
  ASSIGN_OR_RETURN(DataSummary data, facilities_.store.Write(key_, now.data.covariates, accepted));
  response.set_data_revision(data.revision);
  response.set_replaced_count(data.replaced);
  counters_.accepted += response.accepted_count();
  counters_.rejected += response.rejected_count();
  PublishData(std::move(data));
  return response;
}

absl::Status ServedModel::ApplyRetention() {
  // Each deletion has the window solved again, so a little is allowed to pile up.
  constexpr int kSlackShare = 20;
  const ModelState now = state();
  const int64_t retention = now.spec->retention;
  if (retention == 0 || now.data.reading_count == 0) return absl::OkStatus();
  // By the clock too, so that a reading from the future cannot erase the present.
  const int64_t cutoff = std::min(now.data.last_time, facilities_.clock()) - retention;
  if (now.data.first_time >= cutoff - retention / kSlackShare) return absl::OkStatus();
  ASSIGN_OR_RETURN(DataSummary data, facilities_.store.DeleteBefore(key_, cutoff));
  PublishData(std::move(data));
  return absl::OkStatus();
}

absl::Status ServedModel::Change(absl::FunctionRef<absl::Status(v1::Model&)> edit) {
  const std::lock_guard lock(change_mutex_);
  const ModelState before = state();
  v1::Model message = before.spec->FullMessage();
  RETURN_IF_ERROR(edit(message));
  ASSIGN_OR_RETURN(
      const auto spec,
      ModelSpec::Create(std::move(message), facilities_.compute.gate().limits().memory_bytes));
  std::shared_ptr<const Version> version;
  if (before.version) {
    ASSIGN_OR_RETURN(version, before.version->AdaptedTo(*spec->network));
  }
  ASSIGN_OR_RETURN(DataSummary data, facilities_.store.ReplaceSpecification(
                                         key_, spec->FullMessage().SerializeAsString()));
  Publish([&](ModelState& state) {
    state.spec = spec;
    state.version = version;
    if (data.revision > state.data.revision) state.data = std::move(data);
    extent_ = {};
  });
  return absl::OkStatus();
}

absl::StatusOr<v1::ParameterVersion> ServedModel::AddVersion(Version version) {
  const std::lock_guard lock(change_mutex_);
  const ModelState before = state();
  const int64_t number = before.latest_version + 1;
  version.description.set_version(number);
  std::shared_ptr<const Version> serving = before.version;
  if (!before.pinned && !version.description.rejected()) {
    // Sensors may have been added while it trained.
    ASSIGN_OR_RETURN(serving, version.AdaptedTo(*before.spec->network));
  }
  RETURN_IF_ERROR(facilities_.store.AddVersion(
      key_, {number, version.description.SerializeAsString(), version.Serialise()},
      {NumberOf(serving), before.pinned}));
  {
    const std::lock_guard state_lock(mutex_);
    state_.latest_version = number;
  }
  if (serving != before.version) Publish([&](ModelState& state) { state.version = serving; });
  return version.description;
}

void ServedModel::RecordTraining(const DataSummary& attempted, const absl::Status& outcome) {
  const int64_t now = facilities_.clock();
  const std::lock_guard lock(mutex_);
  state_.training_error = std::string(outcome.message());
  state_.history = {now, attempted.revision, attempted.reading_count, now,
                    state_.history.last_write};
}

absl::Status ServedModel::Pin(int64_t number) {
  const std::lock_guard lock(change_mutex_);
  ASSIGN_OR_RETURN(const auto version, LoadVersion(facilities_.store, key_, number, *state().spec));
  RETURN_IF_ERROR(facilities_.store.SetServing(key_, {NumberOf(version), true}));
  Publish([&](ModelState& state) {
    state.version = version;
    state.pinned = true;
  });
  return absl::OkStatus();
}

absl::Status ServedModel::Unpin() {
  const std::lock_guard lock(change_mutex_);
  RETURN_IF_ERROR(facilities_.store.SetServing(key_, {NumberOf(state().version), false}));
  const std::lock_guard state_lock(mutex_);
  state_.pinned = false;
  return absl::OkStatus();
}

void ServedModel::Close(absl::Status reason) {
  {
    const std::lock_guard lock(mutex_);
    closed_ = std::move(reason);
  }
  for (const auto& listener : Listeners()) (*listener)();
}

absl::Status ServedModel::CheckOpen() const {
  const std::lock_guard lock(mutex_);
  return closed_;
}

}  // namespace stdgmrf
