#include "server/store/model_rows.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"

namespace stdgmrf {

using sql::Connection;
using sql::Row;

absl::StatusOr<DataSummary> Summarise(Connection& connection, ModelKey model) {
  DataSummary data = {.revision = -1};
  // Given min() or max(), PostgreSQL may read every row of a table that was small when it planned.
  auto counters = connection.Prepare(R"sql(
    SELECT revision, reading_count,
           (SELECT series FROM observations WHERE model = ?1 ORDER BY series LIMIT 1)
    FROM models WHERE id = ?1)sql");
  int64_t lowest_series = 1;
  RETURN_IF_ERROR(counters.With(model).ForEachRow([&](const Row& row) {
    data = {row.Integer(0), row.Integer(1)};
    lowest_series = row.OptionalInteger(2).value_or(1);
  }));
  if (data.revision < 0) return Deleted();
  if (lowest_series <= -kMostQuantities)
    return absl::DataLossError("storage: a reading belongs to no quantity");
  // One series at a time, since only then does the index give a first and a last time.
  auto times = connection.Prepare(R"sql(
    SELECT
      (SELECT time FROM observations WHERE model = ?1 AND series = ?2 ORDER BY time LIMIT 1),
      (SELECT time FROM observations WHERE model = ?1 AND series = ?2 ORDER BY time DESC LIMIT 1)
  )sql");
  bool any = false;
  for (int series = 0; series >= lowest_series; --series) {
    RETURN_IF_ERROR(times.With(model, series).ForEachRow([&](const Row& row) {
      if (!data.last_times.emplace_back(row.OptionalInteger(1))) return;
      data.first_time = any ? std::min(data.first_time, row.Integer(0)) : row.Integer(0);
      data.last_time = any ? std::max(data.last_time, row.Integer(1)) : row.Integer(1);
      any = true;
    }));
  }
  auto names = connection.Prepare("SELECT name FROM covariates WHERE model = ?1 ORDER BY series");
  RETURN_IF_ERROR(names.With(model).ForEachRow(
      [&](const Row& row) { data.covariates.push_back(row.Bytes(0)); }));
  return data;
}

absl::StatusOr<StoredModel> ReadModelRow(Connection& connection, ModelKey model) {
  StoredModel stored = {model};
  ASSIGN_OR_RETURN(stored.data, Summarise(connection, model));
  auto statement = connection.Prepare(R"sql(
    SELECT message, serving_version, pinned, edition,
           (SELECT max(version) FROM versions WHERE model = ?1)
    FROM models, specifications WHERE id = ?1 AND model = ?1)sql");
  RETURN_IF_ERROR(statement.With(model).ForEachRow([&](const Row& row) {
    stored.specification = row.Bytes(0);
    stored.serving = {row.Integer(1), row.Integer(2) != 0};
    stored.edition = row.Integer(3);
    stored.latest_version = row.Integer(4);
  }));
  return stored;
}

absl::Status AddRevision(Connection& connection, ModelKey model, int64_t new_readings) {
  auto counters = connection.Prepare(R"sql(
    UPDATE models SET revision = revision + 1, reading_count = reading_count + ?2
    WHERE id = ?1)sql");
  return counters.With(model, new_readings).Run();
}

absl::Status Increment(Connection& connection, ModelKey model, const char* counter) {
  return connection
      .Prepare(absl::StrCat("UPDATE models SET ", counter, " = ", counter, " + 1 WHERE id = ?1"))
      .With(model)
      .Run();
}

absl::Status UpdateServing(Connection& connection, ModelKey model, Serving serving) {
  return connection.Prepare("UPDATE models SET serving_version = ?2, pinned = ?3 WHERE id = ?1")
      .With(model, serving.version, serving.pinned ? 1 : 0)
      .Run();
}

}  // namespace stdgmrf
