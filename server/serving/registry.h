// The server's models, by name, and the background work that keeps them trained and solved.

#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/serving/refresher.h"
#include "server/serving/served_model.h"
#include "server/training/training_queue.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

// Thread-safe. A model that has been looked up stays valid while the registry lasts, though its
// work fails once it is deleted.
class Registry {
 public:
  static constexpr int kDefaultMostModels = 10'000;
  using KeyAndState = std::pair<ModelKey, ModelState>;

  // Loads every stored model. The store and `compute` must outlive the result.
  static absl::StatusOr<std::unique_ptr<Registry>> Open(Store& store, Compute& compute, Clock clock,
                                                        int most_models = kDefaultMostModels);
  ~Registry();

  absl::StatusOr<v1::Model> Create(const v1::CreateModelRequest& request);
  // The two halves of that: whether such a model may exist, and making one that does visible.
  absl::StatusOr<std::shared_ptr<const ModelSpec>> Admit(const std::string& id,
                                                         v1::Model message) const;
  absl::StatusOr<v1::Model> Adopt(const std::string& id,
                                  absl::FunctionRef<absl::StatusOr<KeyAndState>()> store);

  // Applies a change to the model, and returns its basic view.
  absl::StatusOr<v1::Model> Update(const std::string& name,
                                   absl::FunctionRef<absl::Status(ModelRecord&)> change);
  absl::Status Delete(const std::string& name);
  absl::StatusOr<v1::ListModelsResponse> List(const v1::ListModelsRequest& request) const;

  // By "models/{id}".
  absl::StatusOr<std::shared_ptr<ServedModel>> Find(const std::string& name) const;
  std::vector<std::shared_ptr<ServedModel>> All() const;
  v1::Model Describe(const ServedModel& model, v1::ModelView view) const;

  Store& store() const { return store_; }
  const JobRunner& jobs() const { return jobs_; }
  int64_t Now() const { return clock_(); }
  TrainingQueue& trainings() { return trainings_; }
  // Has the model's window solved soon, in the background.
  void RequestRefresh(const std::string& name) { refresher_.MarkChanged(name); }
  // Call every so often: starts the trainings that are due, and applies retention and the budget.
  void Maintain();

  // Stops all training, solving and watching.
  void Close();

 private:
  Registry(Store& store, Compute& compute, Clock clock, int most_models);
  void Add(ModelKey key, ModelState state);
  absl::Status CheckFree(const std::string& id) const;
  // Returns false if the job gate refused it.
  bool Refresh(const std::string& name);
  // Evicts the least recently used models until a job of this size fits the budget.
  void MakeRoom(int64_t bytes);

  Store& store_;
  const Clock clock_;
  const JobRunner jobs_;
  const int most_models_;
  std::mutex change_mutex_;  // Keeps the store and the map in step, without holding up lookups.
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<ServedModel>> models_;  // By name.
  absl::Status closed_;
  Refresher refresher_;
  TrainingQueue trainings_;  // Last, since a training that ends tells the refresher.
};

}  // namespace stdgmrf
