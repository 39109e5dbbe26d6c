// A stored model's state in memory, kept in step with its rows in the store.
//
// Whoever changes a model commits to the store first, and then publishes the change here. So all
// that was acknowledged survives a crash. writes.h, spec_changes.h and version_history.h make the
// changes, and catch_up.h takes in those of other replicas.

#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "absl/functional/function_ref.h"
#include "server/data/change_log.h"
#include "server/data/model_state.h"
#include "server/data/unknown_sensors.h"

namespace stdgmrf {

// Thread-safe. The store must outlive it.
class ModelRecord {
 public:
  // Told the model's name after each change that can alter an answer, with no state locked.
  using OnChange = std::function<void(const std::string& name)>;

  static absl::StatusOr<ModelState> LoadState(const Store& store, const StoredModel& stored);

  ModelRecord(Store& store, ModelKey key, ModelState state, Clock clock, OnChange on_change);

  Store& store() const { return store_; }
  ModelKey key() const { return key_; }
  const std::string& name() const { return name_; }
  int64_t Now() const { return clock_(); }
  ModelCounters& counters() { return counters_; }
  ChangeLog& changes() { return changes_; }
  UnknownSensors& unknown_sensors() { return unknown_sensors_; }

  ModelState state() const;
  // Fails without readings.
  absl::StatusOr<ModelRevision> CurrentRevision();
  // The first step at which the readings or covariates of two revisions may differ.
  int64_t FirstChangedStep(const ModelRevision& older, const ModelRevision& newer) const;
  // Starts a new generation if the clock has reached a reading that was early.
  void FollowClock();

  // Applies a change that can alter an answer, and starts a new generation.
  void Publish(absl::FunctionRef<void(ModelState&)> change);
  // Publishes what the store returned, unless something newer has been.
  void PublishData(DataSummary data);
  // Applies a change that cannot, such as the outcome of a failed training.
  void Annotate(absl::FunctionRef<void(ModelState&)> change);

  // Held by Amend, from reading the specification or the versions until a change is published.
  std::mutex& change_mutex() { return change_mutex_; }
  // Hold this for the whole of a write that names a new covariate or quantity, so that
  // two never take one number.
  std::mutex& naming_mutex() { return naming_mutex_; }

  // Makes work under way, and all later work, fail with `reason`.
  void Close(absl::Status reason);
  absl::Status CheckOpen() const;

 private:
  Store& store_;
  const ModelKey key_;
  const std::string name_;
  const Clock clock_;
  const OnChange on_change_;
  ModelCounters counters_;
  UnknownSensors unknown_sensors_;
  ChangeLog changes_;
  std::mutex change_mutex_;
  std::mutex naming_mutex_;

  mutable std::mutex mutex_;
  absl::Status closed_;
  ModelState state_;
  std::optional<ModelRevision> revision_;  // The latest that was asked for.
};

// Number zero is the latest. The result is adapted to the specification's sensors.
absl::StatusOr<std::shared_ptr<const Version>> LoadVersion(const Store& store, ModelKey key,
                                                           int64_t number, const ModelSpec& spec);

}  // namespace stdgmrf
