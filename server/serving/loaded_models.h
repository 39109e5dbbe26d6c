// The models that a server holds in memory, by name, and those that are too damaged for that.
//
// It loads a model on demand, and checks it against the store at every lookup. It lets one go once
// another replica has taken over its writes and nobody asks here.

#pragma once

#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "server/serving/quarantine.h"
#include "server/serving/served_model.h"

namespace stdgmrf {

// Thread-safe. A lookup gives null if there is no such model, and DATA_LOSS if it is quarantined.
class LoadedModels {
 public:
  using Served = std::shared_ptr<ServedModel>;

  // The store and the runner must outlive it. `on_change` is also told of a model that is new, or
  // that has fallen behind the store.
  LoadedModels(Store& store, const JobRunner& jobs, Clock clock, ModelRecord::OnChange on_change);

  // The model, with every change that has been acknowledged anywhere.
  absl::StatusOr<Served> Find(const std::string& name) { return LookUp(name, /*keep=*/true); }
  // The same, but one that had to be loaded is not kept.
  absl::StatusOr<Served> Glance(const std::string& name) { return LookUp(name, /*keep=*/false); }
  // The same, but none is loaded.
  absl::StatusOr<Served> FindLoaded(const std::string& name);

  // These three do not ask the store.
  std::vector<Served> All() const;
  std::map<std::string, Damage> Quarantined() const;
  std::optional<Damage> DamageOf(const std::string& name) const;

  void Add(ModelKey key, ModelState state);

  // These two end its work and its watches, and leave a namesake alone.
  void Remove(const ModelEntry& entry, const absl::Status& reason);
  void Quarantine(const std::string& name, const Damage& damage);

  // Compares the models that have these keys, or else all, with the store.
  absl::Status Follow(const std::optional<std::set<ModelKey>>& keys);

  // Ends the work of all models, and of any that are loaded later.
  void Close(const absl::Status& reason);
  absl::Status CheckOpen() const;

 private:
  Served Peek(const std::string& name) const;
  absl::StatusOr<Served> LookUp(const std::string& name, bool keep);
  absl::StatusOr<Served> Load(const std::string& name, bool keep);
  Served Make(ModelKey key, ModelState state, ModelRecord::OnChange on_change) const;
  Served Keep(const Served& model);
  // From quarantine, if it is still there for that damage.
  void Release(const std::string& name, const Damage& damage);
  // If another server has made this revision.
  bool ForgetIfIdle(const std::string& name, int64_t revision);

  Store& store_;
  const Coordinator& coordinator_;
  const JobRunner& jobs_;
  const Clock clock_;
  const ModelRecord::OnChange on_change_;
  std::array<std::mutex, 64> loading_;  // By the name's hash, so that callers share one load.

  mutable std::mutex mutex_;
  std::map<std::string, Served> models_;
  std::map<std::string, Damage> quarantined_;
  absl::Status closed_;
};

}  // namespace stdgmrf
