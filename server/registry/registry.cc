#include "server/registry/registry.h"

#include <algorithm>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "base/suggestion.h"
#include "server/log/log.h"
#include "server/registry/identifiers.h"

namespace stdgmrf {

Registry::Registry(Facilities facilities, int most_models)
    : facilities_(std::move(facilities)),
      most_models_(most_models),
      refresher_([this](const std::string& name) { Refresh(name); }) {
  facilities_.on_change = [this](const std::string& name) { refresher_.MarkChanged(name); };
  facilities_.make_room = [this](int64_t bytes) { MakeRoom(bytes); };
}

Registry::~Registry() { Close(); }

absl::StatusOr<std::unique_ptr<Registry>> Registry::Open(const Facilities& facilities,
                                                         int most_models) {
  std::unique_ptr<Registry> registry(new Registry(facilities, most_models));
  ASSIGN_OR_RETURN(const std::vector<StoredModel> models, facilities.store.LoadModels());
  for (const StoredModel& stored : models) {
    const auto model = ServedModel::Load(registry->facilities_, stored);
    if (!model.ok()) {
      return absl::DataLossError(absl::StrCat("cannot load stored model number ", stored.key, ": ",
                                              model.status().message(),
                                              "; restore it from a backup"));
    }
    registry->models_[(*model)->name()] = *model;
  }
  return registry;
}

absl::Status Registry::CheckFree(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(closed_);
  if (models_.contains("models/" + id)) {
    return absl::AlreadyExistsError(
        absl::StrCat("model ", Quoted(id), " already exists; delete it, or choose another id"));
  }
  if (std::ssize(models_) < most_models_) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat("the server has its ", most_models_,
                                                   " models; delete one, or raise --max-models"));
}

absl::StatusOr<std::shared_ptr<const ModelSpec>> Registry::Admit(const std::string& id,
                                                                 v1::Model message) const {
  RETURN_IF_ERROR(CheckName("the model's id", id));
  RETURN_IF_ERROR(CheckFree(id));
  message.set_name("models/" + id);
  return ModelSpec::Create(std::move(message), facilities_.compute.gate().limits().memory_bytes);
}

absl::StatusOr<v1::Model> Registry::Adopt(
    const std::string& id,
    absl::FunctionRef<absl::StatusOr<std::shared_ptr<ServedModel>>()> store) {
  const std::lock_guard change_lock(change_mutex_);
  RETURN_IF_ERROR(CheckFree(id));
  ASSIGN_OR_RETURN(const auto model, store());
  {
    const std::lock_guard lock(mutex_);
    models_[model->name()] = model;
  }
  LogInfo("model_created", {{"model", model->name()}});
  return model->Describe(v1::MODEL_VIEW_BASIC);
}

absl::StatusOr<v1::Model> Registry::Create(const v1::CreateModelRequest& request) {
  v1::Model message = request.model();
  const int64_t now = facilities_.clock();
  *message.mutable_create_time() = ToTimestamp(now);
  ASSIGN_OR_RETURN(const auto spec, Admit(request.model_id(), std::move(message)));
  return Adopt(request.model_id(), [&]() -> absl::StatusOr<std::shared_ptr<ServedModel>> {
    ASSIGN_OR_RETURN(const ModelKey key,
                     facilities_.store.CreateModel(spec->message.name(),
                                                   spec->FullMessage().SerializeAsString()));
    return std::make_shared<ServedModel>(facilities_, key,
                                         ModelState{.spec = spec, .history = {now}});
  });
}

absl::StatusOr<v1::Model> Registry::Update(const std::string& name,
                                           absl::FunctionRef<absl::Status(ServedModel&)> change) {
  ASSIGN_OR_RETURN(const std::shared_ptr<ServedModel> model, Find(name));
  RETURN_IF_ERROR(change(*model));
  LogInfo("model_changed", {{"model", name}});
  return Describe(*model, v1::MODEL_VIEW_BASIC);
}

absl::Status Registry::Delete(const std::string& name) {
  const std::lock_guard change_lock(change_mutex_);
  ASSIGN_OR_RETURN(const std::shared_ptr<ServedModel> model, Find(name));
  RETURN_IF_ERROR(facilities_.store.DeleteModel(model->key()));
  model->Close(absl::NotFoundError(absl::StrCat(name, " has been deleted")));
  LogInfo("model_deleted", {{"model", name}});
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
    if (model->name() <= after) continue;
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
  std::unique_lock lock(mutex_);
  const auto found = models_.find(name);
  if (found != models_.end()) return found->second;
  std::vector<std::string> ids;
  ids.reserve(models_.size());
  for (const auto& [known, model] : models_) ids.push_back(known.substr(name.size() - id.size()));
  lock.unlock();
  return absl::NotFoundError(
      absl::StrCat("there is no model ", Quoted(id),
                   Suggestion(id, ids).value_or("; create it, or list the models for its id")));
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

void Registry::Maintain() {
  for (const auto& model : All()) {
    if (const absl::Status status = model->ApplyRetention();
        !status.ok() && model->CheckOpen().ok()) {
      LogWarning("retention_failed", {{"model", model->name()}, {"reason", status.message()}});
    }
    if (trainings_.IsTraining(*model)) continue;
    const ModelState state = model->state();
    if (!state.pinned &&
        TrainingIsDue(*state.spec, state.data, state.history, facilities_.clock())) {
      trainings_.Schedule(model);
    }
  }
  MakeRoom(0);
}

void Registry::Refresh(const std::string& name) {
  const auto model = Find(name);
  if (!model.ok() || (*model)->evicted() || !(*model)->state().version) return;
  const absl::Status status = (*model)->SolveWindow([] { return false; }).status();
  if (!status.ok() && (*model)->CheckOpen().ok()) {
    LogWarning("solve_failed", {{"model", name}, {"reason", status.message()}});
  }
}

void Registry::MakeRoom(int64_t bytes) {
  const JobGate& gate = facilities_.compute.gate();
  int64_t excess = gate.reserved_bytes() + bytes - gate.limits().memory_bytes;
  std::multimap<int64_t, std::shared_ptr<ServedModel>> by_use;
  for (const auto& model : All()) {
    const int64_t kept = model->kept_bytes();
    excess += kept;
    if (kept > 0) by_use.emplace(model->last_use(), model);
  }
  for (const auto& [use, model] : by_use) {
    if (excess <= 0) return;
    excess -= model->kept_bytes();
    model->Evict();
    excess += model->kept_bytes();
  }
}

void Registry::Close() {
  const absl::Status reason = absl::UnavailableError("the server is shutting down");
  const std::lock_guard change_lock(change_mutex_);
  {
    const std::lock_guard lock(mutex_);
    closed_ = reason;
  }
  for (const auto& model : All()) model->Close(reason);
}

}  // namespace stdgmrf
