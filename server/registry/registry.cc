#include "server/registry/registry.h"

#include <algorithm>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/registry/identifiers.h"

namespace stdgmrf {

absl::StatusOr<std::unique_ptr<Registry>> Registry::Open(const Facilities& facilities) {
  std::unique_ptr<Registry> registry(new Registry(facilities));
  ASSIGN_OR_RETURN(std::vector<StoredModel> models, facilities.store.LoadModels());
  for (StoredModel& stored : models) {
    const ModelKey key = stored.key;
    if (const absl::Status status = registry->Restore(std::move(stored)); !status.ok()) {
      return absl::DataLossError(absl::StrCat("cannot load stored model number ", key, ": ",
                                              status.message(),
                                              "; restore the data directory from a backup"));
    }
  }
  return registry;
}

absl::Status Registry::Restore(StoredModel stored) {
  v1::Model message;
  if (!message.ParseFromString(stored.specification)) return absl::DataLossError("it is damaged");
  ASSIGN_OR_RETURN(ModelSpec spec, ModelSpec::Create(std::move(message)));
  std::shared_ptr<const Version> version;
  if (!stored.latest_version.empty()) {
    ASSIGN_OR_RETURN(Version parsed, Version::Parse(stored.latest_version));
    version = std::make_shared<const Version>(std::move(parsed));
  }
  const std::string name = spec.message.name();
  models_[name] = std::make_shared<ServedModel>(facilities_, stored.key, std::move(spec),
                                                std::move(stored.data), std::move(version));
  return absl::OkStatus();
}

absl::StatusOr<v1::Model> Registry::Create(const v1::CreateModelRequest& request) {
  RETURN_IF_ERROR(CheckName("the model's id", request.model_id()));
  const std::string name = "models/" + request.model_id();
  v1::Model message = request.model();
  message.set_name(name);
  *message.mutable_create_time() = ToTimestamp(facilities_.clock());
  ASSIGN_OR_RETURN(ModelSpec spec, ModelSpec::Create(std::move(message)));
  v1::Model stored = spec.message;
  *stored.mutable_network() = spec.network_message;

  const std::lock_guard change_lock(change_mutex_);
  if (Find(name).ok()) {
    return absl::AlreadyExistsError(absl::StrCat(
        "model ", Quoted(request.model_id()), " already exists; delete it, or choose another id"));
  }
  ASSIGN_OR_RETURN(const ModelKey key,
                   facilities_.store.CreateModel(name, stored.SerializeAsString()));
  const auto model =
      std::make_shared<ServedModel>(facilities_, key, std::move(spec), DataSummary(), nullptr);
  const std::lock_guard lock(mutex_);
  models_[name] = model;
  return model->Describe(v1::MODEL_VIEW_BASIC);
}

absl::Status Registry::Delete(const std::string& name) {
  const std::lock_guard change_lock(change_mutex_);
  ASSIGN_OR_RETURN(const std::shared_ptr<ServedModel> model, Find(name));
  RETURN_IF_ERROR(facilities_.store.DeleteModel(model->key()));
  model->Close(absl::NotFoundError(absl::StrCat(name, " has been deleted")));
  const std::lock_guard lock(mutex_);
  models_.erase(name);
  return absl::OkStatus();
}

absl::StatusOr<v1::ListModelsResponse> Registry::List(const v1::ListModelsRequest& request) const {
  constexpr int kDefaultPageSize = 100;
  constexpr int kLargestPageSize = 1000;
  std::string after;
  if (request.page_size() < 0) return absl::InvalidArgumentError("page_size must not be negative");
  if (!request.page_token().empty() &&
      !(absl::WebSafeBase64Unescape(request.page_token(), &after) && ModelIdOf(after).ok())) {
    return absl::InvalidArgumentError("page_token must be a next_page_token from this server");
  }
  const int size =
      request.page_size() == 0 ? kDefaultPageSize : std::min(request.page_size(), kLargestPageSize);
  v1::ListModelsResponse response;
  for (const auto& model : All()) {
    if (model->spec().message.name() <= after) continue;
    if (response.models_size() == size) {
      response.set_next_page_token(absl::WebSafeBase64Escape(response.models(size - 1).name()));
      break;
    }
    *response.add_models() = Describe(*model, v1::MODEL_VIEW_BASIC);
  }
  return response;
}

absl::StatusOr<std::shared_ptr<ServedModel>> Registry::Find(const std::string& name) const {
  ASSIGN_OR_RETURN(const std::string id, ModelIdOf(name));
  const std::lock_guard lock(mutex_);
  const auto found = models_.find(name);
  if (found != models_.end()) return found->second;
  return absl::NotFoundError(
      absl::StrCat("there is no model ", Quoted(id), "; create it, or list the models for its id"));
}

std::vector<std::shared_ptr<ServedModel>> Registry::All() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<ServedModel>> all;
  all.reserve(models_.size());
  for (const auto& [name, model] : models_) all.push_back(model);
  return all;
}

v1::Model Registry::Describe(const ServedModel& model, v1::ModelView view) const {
  // Asked first, so that a model never shows as idle without the version that it just trained.
  const bool training = trainings_.IsTraining(model);
  v1::Model message = model.Describe(view);
  message.mutable_status()->set_training(training);
  return message;
}

void Registry::StartDueTrainings() {
  for (const auto& model : All()) {
    if (!trainings_.IsTraining(*model) && model->TrainingIsDue()) trainings_.Request(model);
  }
}

void Registry::Close() {
  for (const auto& model : All())
    model->Close(absl::UnavailableError("the server is shutting down"));
}

}  // namespace stdgmrf
