#include "server/data/spec_changes.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/data/catch_up.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

// A direction is two components, so the stored versions would no longer fit.
absl::Status CheckKeepsDirections(const v1::Model& before, const v1::Model& after) {
  for (int position = 0; position < before.quantities_size(); ++position) {
    const v1::Quantity& quantity = before.quantities(position);
    if (quantity.circular_period() == after.quantities(position).circular_period()) continue;
    return absl::FailedPreconditionError(
        absl::StrCat("the circular period of quantity ", Quoted(quantity.name()),
                     " cannot change once the model has readings; add another quantity"));
  }
  return absl::OkStatus();
}

absl::Status ChangeFrom(const ModelState& before, ModelRecord& model, int64_t memory_budget,
                        absl::FunctionRef<absl::Status(v1::Model&)> edit) {
  v1::Model message = before.spec->FullMessage();
  RETURN_IF_ERROR(edit(message));
  ASSIGN_OR_RETURN(const auto spec, ModelSpec::Create(std::move(message), memory_budget));
  if (before.version || before.data.reading_count > 0)
    RETURN_IF_ERROR(CheckKeepsDirections(before.spec->message, spec->message));
  std::shared_ptr<const Version> version;
  if (before.version) {
    ASSIGN_OR_RETURN(version, before.version->AdaptedTo(*spec));
  }
  ASSIGN_OR_RETURN(DataSummary data,
                   model.store().ReplaceSpecification(
                       model.key(), spec->FullMessage().SerializeAsString(), {before.edition}));
  model.Publish([&](ModelState& state) {
    ++state.edition;
    state.spec = spec;
    state.version = version;
    if (data.revision > state.data.revision) state.data = std::move(data);
  });
  return absl::OkStatus();
}

}  // namespace

absl::Status ChangeSpec(ModelRecord& model, int64_t memory_budget,
                        absl::FunctionRef<absl::Status(v1::Model&)> edit) {
  return Amend(model, [&](const ModelState& before) {
    return ChangeFrom(before, model, memory_budget, edit);
  });
}

}  // namespace stdgmrf
