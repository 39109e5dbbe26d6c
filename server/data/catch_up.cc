#include "server/data/catch_up.h"

#include <algorithm>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// Editions are rare, so all is loaded again, whatever changed. Needs the change mutex.
absl::Status LoadEdition(ModelRecord& model) {
  ASSIGN_OR_RETURN(const StoredModel stored, model.store().LoadModel(model.key()));
  ASSIGN_OR_RETURN(ModelState loaded, ModelRecord::LoadState(model.store(), stored));
  const int64_t now = model.Now();
  model.Publish([&](ModelState& state) {
    const bool trained = loaded.history.time != state.history.time;
    loaded.history.first_write = trained ? now : state.history.first_write;
    loaded.history.last_write = state.history.last_write;
    state.history = loaded.history;
    state.spec = loaded.spec;
    state.newcomers = nullptr;
    state.version = loaded.version;
    state.pinned = loaded.pinned;
    state.latest_version = loaded.latest_version;
    state.training_error = loaded.training_error;
    state.edition = loaded.edition;
    if (loaded.data.revision <= state.data.revision) return;
    state.data = std::move(loaded.data);
    state.history.NoteWrite(now);
  });
  return absl::OkStatus();
}

}  // namespace

ModelStamp SeenStamp(const ModelRecord& model) {
  const ModelState now = model.state();
  return {model.key(),          now.data.revision,   now.edition,
          now.trainings_queued, now.trainings_ended, now.unknown_revision};
}

absl::Status CatchUp(ModelRecord& model, const ModelStamp& stamp) {
  ModelStamp seen = SeenStamp(model);
  if (seen == stamp) return absl::OkStatus();
  const Coordinator& coordinator = model.store().coordinator();
  if (seen.edition < stamp.edition || seen.unknown_revision < stamp.unknown_revision) {
    const std::lock_guard lock(model.change_mutex());
    // Another call may have got there first.
    seen = SeenStamp(model);
    if (seen.edition < stamp.edition) RETURN_IF_ERROR(LoadEdition(model));
    if (seen.unknown_revision < stamp.unknown_revision) {
      ASSIGN_OR_RETURN(const std::string list, coordinator.UnknownSensors(model.key()));
      model.unknown_sensors().Replace(list);
      model.Annotate([&](ModelState& state) { state.unknown_revision = stamp.unknown_revision; });
    }
    seen = SeenStamp(model);
  }
  if (seen.revision < stamp.revision) {
    ASSIGN_OR_RETURN(DataNews news, coordinator.NewsSince(model.key(), seen.revision));
    for (const PastWrite& write : news.writes)
      model.changes().Note(write.revision, write.earliest_time);
    model.PublishData(std::move(news.data));
  }
  // Last, so that a model never shows as idle without the version that it just trained.
  model.Annotate([&](ModelState& state) {
    state.trainings_queued = std::max(state.trainings_queued, stamp.trainings_queued);
    state.trainings_ended = std::max(state.trainings_ended, stamp.trainings_ended);
  });
  return absl::OkStatus();
}

absl::Status CatchUp(ModelRecord& model) {
  const ModelKey key = model.key();
  ASSIGN_OR_RETURN(const std::vector<ModelStamp> stamps,
                   model.store().coordinator().StampsOf({&key, 1}));
  return stamps.empty() ? Deleted() : CatchUp(model, stamps[0]);
}

absl::Status TakeInNewcomers(ModelRecord& model) {
  if (!model.state().newcomers) return absl::OkStatus();
  const std::lock_guard lock(model.change_mutex());
  return model.state().newcomers ? LoadEdition(model) : absl::OkStatus();
}

absl::Status Amend(ModelRecord& model,
                   absl::FunctionRef<absl::Status(const ModelState& before)> change) {
  const std::lock_guard lock(model.change_mutex());
  for (int conflicts = 1;; ++conflicts) {
    absl::Status status = change(model.state());
    if (!IsConflict(status) || conflicts == kMostConflicts) return status;
    RETURN_IF_ERROR(LoadEdition(model));
  }
}

}  // namespace stdgmrf
