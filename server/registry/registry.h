// All the models of a server.

#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/registry/served_model.h"
#include "server/registry/training_queue.h"

namespace stdgmrf {

// Thread-safe. A model that has been looked up stays valid, though its work fails once it is
// deleted.
class Registry {
 public:
  // Loads every stored model.
  static absl::StatusOr<std::unique_ptr<Registry>> Open(const Facilities& facilities);
  ~Registry() { Close(); }

  absl::StatusOr<v1::Model> Create(const v1::CreateModelRequest& request);
  absl::Status Delete(const std::string& name);
  absl::StatusOr<v1::ListModelsResponse> List(const v1::ListModelsRequest& request) const;

  // By "models/{id}".
  absl::StatusOr<std::shared_ptr<ServedModel>> Find(const std::string& name) const;
  std::vector<std::shared_ptr<ServedModel>> All() const;
  v1::Model Describe(const ServedModel& model, v1::ModelView view) const;

  TrainingQueue& trainings() { return trainings_; }
  // Call every so often: queues the trainings that the models' schedules ask for.
  void StartDueTrainings();

  // Stops all training and solving.
  void Close();

 private:
  explicit Registry(Facilities facilities) : facilities_(std::move(facilities)) {}
  absl::Status Restore(StoredModel stored);

  const Facilities facilities_;
  std::mutex change_mutex_;  // Keeps the store and the map in step, without holding up lookups.
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<ServedModel>> models_;  // By name.
  TrainingQueue trainings_;
};

}  // namespace stdgmrf
