// Counts and deletes observations.

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "server/store/model_rows.h"
#include "server/store/store.h"

namespace stdgmrf {

using sql::Connection;
using sql::Row;

namespace {

// Runs a statement that starts with `verb` on each of the filter's series, which the index needs.
absl::Status ForEachSeries(Connection& connection, ModelKey model, const ReadingFilter& filter,
                           const char* verb, absl::FunctionRef<void(const Row&)> visit) {
  ASSIGN_OR_RETURN(const DataSummary data, Summarise(connection, model));
  std::string sql = absl::StrCat(
      verb, " FROM observations WHERE model = ?1 AND series = ?2 AND time >= ?3 AND time < ?4");
  if (!filter.sensors.empty())
    absl::StrAppend(&sql, " AND sensor IN (", absl::StrJoin(filter.sensors, ","), ")");
  auto statement = connection.Prepare(sql);
  for (int series = LowestSeries(data); series <= 0; ++series) {
    if (!filter.quantity || SeriesId::OfQuantity(*filter.quantity).number == series)
      RETURN_IF_ERROR(statement.With(model, series, filter.begin, filter.end).ForEachRow(visit));
  }
  return absl::OkStatus();
}

absl::StatusOr<ReadingCount> Count(Connection& connection, ModelKey model,
                                   const ReadingFilter& filter) {
  ReadingCount all;
  const auto add = [&](const Row& row) {
    if (row.Integer(0) == 0) return;
    if (all.count == 0) all = {0, row.Integer(1), row.Integer(2)};
    all = {all.count + row.Integer(0), std::min(all.first_time, row.Integer(1)),
           std::max(all.last_time, row.Integer(2))};
  };
  RETURN_IF_ERROR(
      ForEachSeries(connection, model, filter, "SELECT count(*), min(time), max(time)", add));
  return all;
}

absl::StatusOr<ReadingCount> Erase(Connection& writer, ModelKey model,
                                   const ReadingFilter& filter) {
  ASSIGN_OR_RETURN(const ReadingCount deleted, Count(writer, model, filter));
  if (deleted.count == 0) return deleted;
  RETURN_IF_ERROR(ForEachSeries(writer, model, filter, "DELETE", [](const Row&) {}));
  RETURN_IF_ERROR(AddRevision(writer, model, -deleted.count));
  return deleted;
}

}  // namespace

absl::StatusOr<DataSummary> Store::DeleteBefore(ModelKey model, int64_t time,
                                                const Precondition& only_if) {
  return Change({model, only_if}, [&](Connection& writer) -> absl::Status {
    ASSIGN_OR_RETURN(const DataSummary data, Summarise(writer, model));
    auto covariate =
        writer.Prepare("DELETE FROM observations WHERE model = ?1 AND series = ?2 AND time < ?3");
    for (int series = 1; series <= std::ssize(data.covariates); ++series)
      RETURN_IF_ERROR(covariate.With(model, series, time).Run());
    return Erase(writer, model, {.end = time}).status();
  });
}

absl::StatusOr<DataSummary> Store::DeleteReadings(ModelKey model, const ReadingFilter& filter,
                                                  ReadingCount& deleted) {
  return Change({model}, [&](Connection& writer) -> absl::Status {
    ASSIGN_OR_RETURN(deleted, Erase(writer, model, filter));
    return absl::OkStatus();
  });
}

absl::StatusOr<ReadingCount> Store::CountReadings(ModelKey model,
                                                  const ReadingFilter& filter) const {
  return Inspected([&](Connection& reader) { return Count(reader, model, filter); });
}

}  // namespace stdgmrf
