// Writes observations to SQLite, with one flush to disk for all the calls that are waiting.

#include <algorithm>

#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "server/store/model_rows.h"
#include "server/store/sqlite/sqlite_store.h"

namespace stdgmrf {

absl::StatusOr<DataSummary> SqliteStore::Apply(const PendingWrite& write) {
  RETURN_IF_ERROR(CheckExists(writer_, write.model));
  auto name = writer_.Prepare("INSERT OR IGNORE INTO covariates VALUES (?1, ?2, ?3)");
  for (int series = 1; series <= std::ssize(write.covariates); ++series) {
    RETURN_IF_ERROR(name.With(write.model, series, write.covariates[series - 1]).Run());
  }
  // Statements cost more than rows do, so readings go in by the bundle.
  constexpr size_t kBundle = 64;
  static const std::string bundle_sql =
      "INSERT OR IGNORE INTO observations VALUES " +
      absl::StrJoin(std::vector<std::string>(kBundle, "(?, ?, ?, ?, ?, ?, ?)"), ", ");
  auto insert_bundle = writer_.Prepare(bundle_sql);
  auto insert =
      writer_.Prepare("INSERT OR IGNORE INTO observations VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)");
  auto replace = writer_.Prepare(R"sql(
    UPDATE observations SET value = ?5, sd = ?6, relation = ?7
    WHERE model = ?1 AND series = ?2 AND time = ?3 AND sensor = ?4
      AND (value != ?5 OR sd IS NOT ?6 OR relation != ?7))sql");
  int64_t new_readings = 0;
  int replaced = 0;
  bool changed = false;
  for (auto rest = write.observations; !rest.empty();) {
    const auto rows = rest.first(std::min(kBundle, rest.size()));
    rest = rest.subspan(rows.size());
    if (rows.size() == kBundle && std::ranges::all_of(rows, &StoredObservation::is_reading)) {
      insert_bundle.With();
      for (const auto& [series, time, sensor, value, sd, relation] : rows)
        insert_bundle.And(write.model, series.number, time, sensor, value, sd, relation);
      RETURN_IF_ERROR(insert_bundle.Run());
      new_readings += writer_.ChangedRows();
      changed = changed || new_readings > 0;
      if (writer_.ChangedRows() == kBundle) continue;
    }
    for (const auto& [series, time, sensor, value, sd, relation] : rows) {
      RETURN_IF_ERROR(
          insert.With(write.model, series.number, time, sensor, value, sd, relation).Run());
      if (writer_.ChangedRows() == 0) {
        RETURN_IF_ERROR(
            replace.With(write.model, series.number, time, sensor, value, sd, relation).Run());
        replaced += writer_.ChangedRows() > 0 ? 1 : 0;
      } else if (series.is_quantity()) {
        ++new_readings;
      }
      changed = changed || writer_.ChangedRows() > 0;
    }
  }
  if (changed) RETURN_IF_ERROR(AddRevision(writer_, write.model, new_readings));
  ASSIGN_OR_RETURN(DataSummary data, Summarise(writer_, write.model));
  data.replaced = replaced;
  if (changed)
    data.changed_from = std::ranges::min(write.observations, {}, &StoredObservation::time).time;
  return data;
}

absl::StatusOr<DataSummary> SqliteStore::Write(ModelKey model,
                                               std::span<const std::string> covariates,
                                               std::span<const StoredObservation> observations) {
  PendingWrite pending_write = {model, covariates, observations};
  {
    const std::lock_guard lock(pending_mutex_);
    pending_.push_back(&pending_write);
  }
  const std::lock_guard writer_lock(writer_mutex_);
  if (pending_write.result)
    return *pending_write.result;  // An earlier caller committed it with its own.
  std::vector<PendingWrite*> group;
  {
    const std::lock_guard lock(pending_mutex_);
    group.swap(pending_);
  }
  const absl::Status committed = writer_.Transact([&](sql::Connection&) -> absl::Status {
    for (PendingWrite* write : group) {
      write->result = Apply(*write);
      // A deleted model is found out before anything is written, and concerns only its own call.
      if (!absl::IsNotFound(write->result->status())) RETURN_IF_ERROR(write->result->status());
    }
    return absl::OkStatus();
  });
  if (!committed.ok()) {
    for (PendingWrite* write : group) write->result = committed;
  }
  return *pending_write.result;
}

}  // namespace stdgmrf
