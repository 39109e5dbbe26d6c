#include "server/registry/version_history.h"

#include "base/status_macros.h"

namespace stdgmrf {

absl::StatusOr<v1::ListVersionsResponse> ListVersions(const ServedModel& model) {
  ASSIGN_OR_RETURN(const auto descriptions,
                   model.facilities().store.VersionDescriptions(model.key()));
  v1::ListVersionsResponse response;
  for (const std::string& bytes : descriptions) {
    if (!response.add_versions()->ParseFromString(bytes)) {
      return absl::DataLossError("a stored version is damaged; restore the model from a backup");
    }
  }
  return response;
}

absl::Status RollBack(ServedModel& model) {
  const std::shared_ptr<const Version> serving = model.state().version;
  ASSIGN_OR_RETURN(const v1::ListVersionsResponse list, ListVersions(model));
  for (auto own = list.versions().rbegin(); serving && own != list.versions().rend(); ++own) {
    if (own->version() < serving->description.version() && !own->rejected())
      return model.Pin(own->version());
  }
  return absl::FailedPreconditionError(
      "there is no earlier version to roll back to; list the versions");
}

}  // namespace stdgmrf
