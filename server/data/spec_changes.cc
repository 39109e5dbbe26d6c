#include "server/data/spec_changes.h"

#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {

absl::Status ChangeSpec(ModelRecord& model, int64_t memory_budget,
                        absl::FunctionRef<absl::Status(v1::Model&)> edit) {
  const std::lock_guard lock(model.change_mutex());
  const ModelState before = model.state();
  v1::Model message = before.spec->FullMessage();
  RETURN_IF_ERROR(edit(message));
  ASSIGN_OR_RETURN(const auto spec, ModelSpec::Create(std::move(message), memory_budget));
  std::shared_ptr<const Version> version;
  if (before.version) {
    ASSIGN_OR_RETURN(version, before.version->AdaptedTo(*spec->network));
  }
  ASSIGN_OR_RETURN(DataSummary data, model.store().ReplaceSpecification(
                                         model.key(), spec->FullMessage().SerializeAsString()));
  model.Publish([&](ModelState& state) {
    state.spec = spec;
    state.version = version;
    if (data.revision > state.data.revision) state.data = std::move(data);
  });
  return absl::OkStatus();
}

}  // namespace stdgmrf
