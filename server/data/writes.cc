#include "server/data/writes.h"

#include <algorithm>
#include <limits>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/data/observations.h"
#include "server/data/spec_changes.h"

namespace stdgmrf {
namespace {

void PublishData(ModelRecord& model, DataSummary data) {
  if (data.revision <= model.state().data.revision) return;
  const int64_t now = model.Now();
  model.Publish([&](ModelState& state) {
    if (data.revision > state.data.revision) state.data = std::move(data);
    state.history.NoteWrite(now);
  });
}

SeriesNames NamesOf(const ModelState& state) {
  SeriesNames names = {state.data.covariates};
  for (const v1::Quantity& own : state.spec->message.quantities())
    names.quantities.push_back(own.name());
  return names;
}

bool HasNewNames(const ModelState& state, const v1::WriteObservationsRequest& request) {
  return std::ranges::any_of(request.observations(), [&](const v1::Observation& row) {
    return row.covariate().empty()
               ? !FindQuantity(state.spec->message, row.quantity())
               : std::ranges::count(state.data.covariates, row.covariate()) == 0;
  });
}

absl::Status NameFirstQuantity(ModelRecord& model, const v1::WriteObservationsRequest& request) {
  const ModelState now = model.state();
  if (!request.names_first_quantity() || !HasUnnamedQuantity(now.spec->message))
    return absl::OkStatus();
  std::string name;
  for (const v1::Observation& row : request.observations()) {
    if (!row.covariate().empty() || !now.spec->sensors.PositionOf(row.sensor())) continue;
    if (FindQuantity(now.spec->message, row.quantity())) return absl::OkStatus();
    if (name.empty()) name = row.quantity();
    if (row.quantity() != name && now.data.reading_count > 0) return absl::OkStatus();
  }
  if (!CheckQuantityName(name).ok()) return absl::OkStatus();
  return ChangeSpec(model, std::numeric_limits<int64_t>::max(), [&](v1::Model& message) {
    if (HasUnnamedQuantity(message)) message.mutable_quantities(0)->set_name(name);
    return absl::OkStatus();
  });
}

// Adds the quantities that the request's good rows name.
absl::Status AddQuantities(ModelRecord& model, const v1::WriteObservationsRequest& request,
                           int64_t latest_time, int64_t memory_budget) {
  const ModelState now = model.state();
  SeriesNames names = NamesOf(now);
  v1::WriteObservationsResponse unused;
  AcceptObservations(*now.spec, request, latest_time, names, unused);
  if (std::ssize(names.quantities) == now.spec->quantities.size()) return absl::OkStatus();
  return ChangeSpec(model, memory_budget, [&](v1::Model& message) {
    for (const std::string& name :
         std::span(names.quantities).subspan(now.spec->quantities.size())) {
      if (!FindQuantity(message, name)) message.add_quantities()->set_name(name);
    }
    return absl::OkStatus();
  });
}

}  // namespace

absl::StatusOr<v1::WriteObservationsResponse> StoreObservations(
    ModelRecord& model, const v1::WriteObservationsRequest& request, int64_t memory_budget) {
  if (request.observations_size() > kMostObservationsPerWrite) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the batch has ", request.observations_size(),
        " observations; split it into batches of at most ", kMostObservationsPerWrite));
  }
  RETURN_IF_ERROR(NameFirstQuantity(model, request));
  ModelState now = model.state();
  const int64_t horizon = LatestCredibleTime(*now.spec, now.data, model.Now(), request);
  std::unique_lock naming(model.naming_mutex(), std::defer_lock);
  absl::Status added;
  if (HasNewNames(now, request)) {
    naming.lock();
    added = AddQuantities(model, request, horizon, memory_budget);
    now = model.state();
  }
  SeriesNames names = NamesOf(now);
  // By now, a quantity that is still new is one that could not be added.
  names.no_new_quantity =
      added.ok() ? absl::AbortedError("the model changed meanwhile; write the row again") : added;
  v1::WriteObservationsResponse response;
  const std::vector<StoredObservation> accepted =
      AcceptObservations(*now.spec, request, horizon, names, response);
  ASSIGN_OR_RETURN(DataSummary data, model.store().Write(model.key(), names.covariates, accepted));
  response.set_data_revision(data.revision);
  response.set_replaced_count(data.replaced);
  model.counters().accepted += response.accepted_count();
  model.counters().rejected += response.rejected_count();
  PublishData(model, std::move(data));
  return response;
}

absl::Status ApplyRetention(ModelRecord& model) {
  // Each deletion has the window solved again, so a little is allowed to pile up.
  constexpr int kSlackShare = 20;
  const ModelState now = model.state();
  const int64_t retention = now.spec->retention;
  if (retention == 0 || now.data.reading_count == 0) return absl::OkStatus();
  // By the clock too, so that a reading from the future cannot erase the present.
  const int64_t cutoff = std::min(now.data.last_time, model.Now()) - retention;
  if (now.data.first_time >= cutoff - retention / kSlackShare) return absl::OkStatus();
  ASSIGN_OR_RETURN(DataSummary data, model.store().DeleteBefore(model.key(), cutoff));
  PublishData(model, std::move(data));
  return absl::OkStatus();
}

}  // namespace stdgmrf
