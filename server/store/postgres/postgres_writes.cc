// Writes observations to PostgreSQL, a whole batch in each statement.

#include <algorithm>
#include <array>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/store/model_rows.h"
#include "server/store/postgres/postgres_store.h"

namespace stdgmrf {
namespace {

// The first and the last value that a batch has for one series, time and sensor.
struct Entry {
  const StoredObservation* first;
  const StoredObservation* last;
};
using Rows = std::vector<const StoredObservation*>;

struct Changed {
  int64_t rows = 0;
  int64_t readings = 0;  // Among those.
};

struct Outcome {
  int64_t new_readings = 0;
  int64_t added = 0;  // With the covariates' values.
  int64_t replaced = 0;
};

// In the order of the index.
std::vector<Entry> EntriesOf(std::span<const StoredObservation> observations) {
  const auto key = [](const StoredObservation* row) {
    return std::tuple(row->series, row->time, row->sensor);
  };
  Rows rows;
  rows.reserve(observations.size());
  for (const StoredObservation& row : observations) rows.push_back(&row);
  std::ranges::stable_sort(rows, {}, key);
  std::vector<Entry> entries;
  for (const StoredObservation* row : rows) {
    if (entries.empty() || key(entries.back().first) != key(row)) entries.push_back({row});
    entries.back().last = row;
  }
  return entries;
}

// Without `on_conflict`, the rows must all be new readings.
absl::StatusOr<Changed> Insert(sql::Connection& writer, ModelKey model, const Rows& rows,
                               const char* on_conflict) {
  Changed changed = {std::ssize(rows), std::ssize(rows)};
  if (rows.empty()) return changed;
  const PostgresArray integers(PostgresArray::kBigint, rows.size());
  const PostgresArray reals(PostgresArray::kFloat8, rows.size());
  std::array columns = {integers, integers, integers, integers, reals, reals};
  for (const StoredObservation* row : rows) {
    columns[0].Add(row->series.number);
    columns[1].Add(row->time);
    columns[2].Add(row->sensor);
    columns[3].Add(row->relation);
    columns[4].AddReal(row->value);
    columns[5].AddReal(row->sd);
  }
  std::string sql = R"sql(
    INSERT INTO observations AS old (model, series, time, sensor, relation, value, sd)
    SELECT ?1, unnest(?2::bigint[]), unnest(?3::bigint[]), unnest(?4::bigint[]),
           unnest(?5::bigint[]), unnest(?6::float8[]), unnest(?7::float8[]) )sql";
  // The database counts them, since a long reply to a hung replica would keep the model locked.
  if (on_conflict != nullptr) {
    sql = absl::StrCat("WITH written AS (", sql, on_conflict, R"sql( RETURNING series)
      SELECT count(*), count(*) FILTER (WHERE series <= 0) FROM written)sql");
  }
  auto insert = writer.Prepare(sql);
  insert.With(model);
  for (const PostgresArray& column : columns) insert.And(column.blob());
  RETURN_IF_ERROR(insert.ForEachRow([&](const sql::Row& row) {
    changed = {row.Integer(0), row.Integer(1)};
  }));
  return changed;
}

absl::StatusOr<Outcome> Merge(sql::Connection& writer, ModelKey model, const DataSummary& before,
                              std::span<const Entry> entries) {
  // Most readings are later than all that are stored, and a plain insert is faster.
  Rows later;
  Rows others;
  Rows replacements;
  for (const auto& [first, last] : entries) {
    const bool is_later =
        first->is_reading() && (first->series.quantity() >= std::ssize(before.last_times) ||
                                before.last_times[first->series.quantity()] < first->time);
    (is_later ? later : others).push_back(first);
    if (!is_later || first != last) replacements.push_back(last);
  }
  RETURN_IF_ERROR(Insert(writer, model, later, nullptr).status());
  ASSIGN_OR_RETURN(const Changed added, Insert(writer, model, others, "ON CONFLICT DO NOTHING"));
  Outcome outcome = {std::ssize(later) + added.readings, std::ssize(later) + added.rows};
  if (added.rows == std::ssize(others) &&
      std::ranges::all_of(entries, [](const Entry& entry) { return entry.first == entry.last; }))
    return outcome;
  constexpr const char* kReplace = R"sql(
    ON CONFLICT (model, series, time, sensor) DO UPDATE
    SET value = excluded.value, sd = excluded.sd, relation = excluded.relation
    WHERE (old.value, old.sd, old.relation)
      IS DISTINCT FROM (excluded.value, excluded.sd, excluded.relation))sql";
  ASSIGN_OR_RETURN(const Changed replaced, Insert(writer, model, replacements, kReplace));
  outcome.replaced = replaced.rows;
  return outcome;
}

absl::Status NameCovariates(sql::Connection& writer, ModelKey model,
                            std::span<const std::string> wanted, std::vector<std::string>& stored) {
  for (int series = 1; series <= std::ssize(wanted); ++series) {
    const std::string& name = wanted[series - 1];
    if (series > std::ssize(stored)) {
      stored.push_back(name);
      RETURN_IF_ERROR(writer.Prepare("INSERT INTO covariates VALUES (?1, ?2, ?3)")
                          .With(model, series, name)
                          .Run());
    } else if (stored[series - 1] != name) {
      return Conflict();
    }
  }
  return absl::OkStatus();
}

// Brings a summary up to date without asking the database again.
void AddTimes(std::span<const StoredObservation> observations, DataSummary& data) {
  for (bool any = data.reading_count > 0; const StoredObservation& row : observations) {
    data.changed_from = std::min(data.changed_from.value_or(row.time), row.time);
    if (!row.is_reading()) continue;
    if (row.series.quantity() >= std::ssize(data.last_times))
      data.last_times.resize(row.series.quantity() + 1);
    data.last_times[row.series.quantity()] =
        std::max(data.last_times[row.series.quantity()], std::optional(row.time));
    data.first_time = any ? std::min(data.first_time, row.time) : row.time;
    data.last_time = any ? std::max(data.last_time, row.time) : row.time;
    any = true;
  }
}

}  // namespace

absl::StatusOr<DataSummary> PostgresStore::Write(ModelKey model,
                                                 std::span<const std::string> covariates,
                                                 std::span<const StoredObservation> observations) {
  const std::vector<Entry> entries = EntriesOf(observations);
  DataSummary data;
  RETURN_IF_ERROR(Modify({model}, [&](sql::Connection& writer) -> absl::Status {
    ASSIGN_OR_RETURN(data, Summarise(writer, model));
    RETURN_IF_ERROR(NameCovariates(writer, model, covariates, data.covariates));
    ASSIGN_OR_RETURN(const Outcome outcome, Merge(writer, model, data, entries));
    if (outcome.added + outcome.replaced == 0) return absl::OkStatus();
    AddTimes(observations, data);
    ++data.revision;
    data.reading_count += outcome.new_readings;
    data.replaced = static_cast<int>(outcome.replaced);
    return Coordinator::RecordWrite(writer, model, data);
  }));
  return data;
}

}  // namespace stdgmrf
