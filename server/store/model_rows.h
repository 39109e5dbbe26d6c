// Queries that the parts of the store share.

#pragma once

#include "server/store/sql.h"
#include "server/store/stored_types.h"

namespace stdgmrf {

inline int LowestSeries(const DataSummary& data) {
  return 1 - static_cast<int>(data.last_times.size());
}

absl::StatusOr<DataSummary> Summarise(sql::Connection& connection, ModelKey model);
absl::StatusOr<StoredModel> ReadModelRow(sql::Connection& connection, ModelKey model);
absl::Status AddRevision(sql::Connection& connection, ModelKey model, int64_t new_readings);
// `counter` is a column of the model's row.
absl::Status Increment(sql::Connection& connection, ModelKey model, const char* counter);
absl::Status UpdateServing(sql::Connection& connection, ModelKey model, Serving serving);

}  // namespace stdgmrf
