// Queries that the parts of the store share.

#pragma once

#include "server/store/store.h"

namespace stdgmrf {

absl::Status CheckExists(sqlite::Connection& connection, ModelKey model);
absl::StatusOr<DataSummary> Summarise(sqlite::Connection& connection, ModelKey model);
absl::StatusOr<StoredModel> LoadModel(sqlite::Connection& connection, ModelKey model);
absl::Status UpdateServing(sqlite::Connection& connection, ModelKey model, Serving serving);

}  // namespace stdgmrf
