#include "server/data/writes.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/data/observations.h"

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

}  // namespace

absl::StatusOr<v1::WriteObservationsResponse> StoreObservations(
    ModelRecord& model, const v1::WriteObservationsRequest& request) {
  if (request.observations_size() > kMostObservationsPerWrite) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the batch has ", request.observations_size(),
        " observations; split it into batches of at most ", kMostObservationsPerWrite));
  }
  ModelState now = model.state();
  std::unique_lock naming(model.new_covariate_mutex(), std::defer_lock);
  if (std::ranges::any_of(request.observations(), [&](const v1::Observation& row) {
        return !row.covariate().empty() &&
               std::ranges::count(now.data.covariates, row.covariate()) == 0;
      })) {
    naming.lock();
    now = model.state();
  }
  v1::WriteObservationsResponse response;
  const int64_t horizon = LatestCredibleTime(*now.spec, now.data, model.Now(), request);
  const std::vector<StoredObservation> accepted =
      AcceptObservations(*now.spec, request, horizon, now.data.covariates, response);
  ASSIGN_OR_RETURN(DataSummary data,
                   model.store().Write(model.key(), now.data.covariates, accepted));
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
