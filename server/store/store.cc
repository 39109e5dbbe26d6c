#include "server/store/store.h"

#include <sys/file.h>

#include <cerrno>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/store/schema.h"

namespace stdgmrf {
namespace {

using sqlite::Connection;
using sqlite::Row;

absl::Status CheckExists(Connection& connection, ModelKey model) {
  ASSIGN_OR_RETURN(const auto found,
                   connection.Prepare("SELECT 1 FROM models WHERE id = ?1").With(model).Scalar());
  return found ? absl::OkStatus() : absl::NotFoundError("the model has been deleted");
}

absl::StatusOr<DataSummary> Summarise(Connection& connection, ModelKey model) {
  RETURN_IF_ERROR(CheckExists(connection, model));
  DataSummary data;
  auto counters = connection.Prepare(R"sql(
    SELECT revision, reading_count,
      (SELECT min(time) FROM observations WHERE model = ?1 AND series = 0),
      (SELECT max(time) FROM observations WHERE model = ?1 AND series = 0)
    FROM models WHERE id = ?1)sql");
  RETURN_IF_ERROR(counters.With(model).ForEachRow([&](const Row& row) {
    data = {row.Integer(0), row.Integer(1), row.Integer(2), row.Integer(3)};
  }));
  auto names = connection.Prepare("SELECT name FROM covariates WHERE model = ?1 ORDER BY series");
  RETURN_IF_ERROR(names.With(model).ForEachRow(
      [&](const Row& row) { data.covariates.push_back(row.Bytes(0)); }));
  return data;
}

absl::StatusOr<Connection> OpenWriter(const std::string& path) {
  ASSIGN_OR_RETURN(Connection writer, Connection::Open(path, /*writable=*/true));
  // NORMAL could lose acknowledged commits at a power cut.
  RETURN_IF_ERROR(writer.Execute("PRAGMA synchronous = FULL"));
  RETURN_IF_ERROR(Migrate(writer));
  RETURN_IF_ERROR(
      writer.Execute("PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 67108864"));
  return writer;
}

}  // namespace

Store::Store(LockFile lock, std::string path, Connection writer)
    : lock_(std::move(lock)), path_(std::move(path)), writer_(std::move(writer)) {}

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& directory) {
  const auto failure = [&](absl::StatusCode code, absl::string_view cause) {
    return absl::Status(
        code, absl::StrCat("cannot use the data directory ", directory.string(), ": ", cause));
  };
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  LockFile lock(error ? nullptr : std::fopen((directory / "lock").c_str(), "ae"), std::fclose);
  if (lock == nullptr) {
    if (!error) error.assign(errno, std::generic_category());
    return failure(absl::StatusCode::kFailedPrecondition,
                   error.message() + "; choose another with --data-dir");
  }
  if (flock(fileno(lock.get()), LOCK_EX | LOCK_NB) != 0) {
    return failure(absl::StatusCode::kFailedPrecondition,
                   "another server is using it; stop that one, or choose another with --data-dir");
  }
  // Absolute, since SQLite reads a path that starts with "file:" as a URI.
  std::string path = std::filesystem::absolute(directory / "stdgmrf.sqlite3", error);
  absl::StatusOr<Connection> writer = OpenWriter(path);
  if (!writer.ok()) return failure(writer.status().code(), writer.status().message());
  return std::unique_ptr<Store>(new Store(std::move(lock), std::move(path), *std::move(writer)));
}

absl::StatusOr<std::vector<StoredModel>> Store::LoadModels() const {
  ASSIGN_OR_RETURN(Connection reader, Connection::Open(path_, /*writable=*/false));
  std::vector<StoredModel> models;
  RETURN_IF_ERROR(reader.Transact([&]() -> absl::Status {
    auto all = reader.Prepare(R"sql(
      SELECT model, message,
        (SELECT message FROM versions v WHERE v.model = s.model ORDER BY version DESC LIMIT 1)
      FROM specifications s)sql");
    RETURN_IF_ERROR(all.ForEachRow([&](const Row& row) {
      models.push_back({row.Integer(0), row.Bytes(1), row.Bytes(2)});
    }));
    for (StoredModel& model : models) {
      ASSIGN_OR_RETURN(model.data, Summarise(reader, model.key));
    }
    return absl::OkStatus();
  }));
  return models;
}

absl::StatusOr<ModelKey> Store::CreateModel(const std::string& name,
                                            const std::string& specification) {
  const std::lock_guard lock(writer_mutex_);
  ModelKey key = 0;
  RETURN_IF_ERROR(writer_.Transact([&]() -> absl::Status {
    RETURN_IF_ERROR(writer_.Prepare("INSERT INTO models (name) VALUES (?1)").With(name).Run());
    key = writer_.LastRowId();
    return writer_.Prepare("INSERT INTO specifications VALUES (?1, ?2)")
        .With(key, sqlite::Blob{specification})
        .Run();
  }));
  return key;
}

absl::Status Store::DeleteModel(ModelKey model) {
  const std::lock_guard lock(writer_mutex_);
  return writer_.Transact([&]() -> absl::Status {
    for (const char* sql :
         {"DELETE FROM observations WHERE model = ?1", "DELETE FROM covariates WHERE model = ?1",
          "DELETE FROM versions WHERE model = ?1", "DELETE FROM specifications WHERE model = ?1",
          "DELETE FROM models WHERE id = ?1"}) {
      RETURN_IF_ERROR(writer_.Prepare(sql).With(model).Run());
    }
    return absl::OkStatus();
  });
}

absl::Status Store::AddVersion(ModelKey model, int64_t version, const std::string& message) {
  const std::lock_guard lock(writer_mutex_);
  return writer_.Transact([&]() -> absl::Status {
    RETURN_IF_ERROR(CheckExists(writer_, model));
    RETURN_IF_ERROR(writer_.Prepare("INSERT INTO versions VALUES (?1, ?2, ?3)")
                        .With(model, version, sqlite::Blob{message})
                        .Run());
    return writer_.Prepare("DELETE FROM versions WHERE model = ?1 AND version <= ?2")
        .With(model, version - kVersionsKept)
        .Run();
  });
}

absl::StatusOr<DataSummary> Store::Apply(const PendingWrite& write) {
  RETURN_IF_ERROR(CheckExists(writer_, write.model));
  auto name = writer_.Prepare("INSERT OR IGNORE INTO covariates VALUES (?1, ?2, ?3)");
  for (int series = 1; series <= std::ssize(write.covariates); ++series) {
    RETURN_IF_ERROR(name.With(write.model, series, write.covariates[series - 1]).Run());
  }
  auto insert =
      writer_.Prepare("INSERT OR IGNORE INTO observations VALUES (?1, ?2, ?3, ?4, ?5, ?6)");
  auto replace = writer_.Prepare(R"sql(
    UPDATE observations SET value = ?5, sd = ?6
    WHERE model = ?1 AND series = ?2 AND time = ?3 AND sensor = ?4
      AND (value != ?5 OR sd IS NOT ?6))sql");
  int64_t new_readings = 0;
  bool changed = false;
  for (const auto& [series, time, sensor, value, sd] : write.observations) {
    RETURN_IF_ERROR(insert.With(write.model, series, time, sensor, value, sd).Run());
    if (writer_.ChangedRows() == 0) {
      RETURN_IF_ERROR(replace.With(write.model, series, time, sensor, value, sd).Run());
    } else if (series == 0) {
      ++new_readings;
    }
    changed = changed || writer_.ChangedRows() > 0;
  }
  if (changed) {
    auto count = writer_.Prepare(
        "UPDATE models SET revision = revision + 1, reading_count = reading_count + ?2 WHERE id = "
        "?1");
    RETURN_IF_ERROR(count.With(write.model, new_readings).Run());
  }
  return Summarise(writer_, write.model);
}

absl::StatusOr<DataSummary> Store::Write(ModelKey model, std::span<const std::string> covariates,
                                         std::span<const StoredObservation> observations) {
  PendingWrite own = {model, covariates, observations};
  {
    const std::lock_guard lock(pending_mutex_);
    pending_.push_back(&own);
  }
  const std::lock_guard writer_lock(writer_mutex_);
  if (own.result) return *own.result;  // An earlier caller committed it with its own.
  std::vector<PendingWrite*> group;
  {
    const std::lock_guard lock(pending_mutex_);
    group.swap(pending_);
  }
  const absl::Status committed = writer_.Transact([&]() -> absl::Status {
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
  return *own.result;
}

absl::StatusOr<DataSummary> Store::Read(
    ModelKey model, int64_t begin, int64_t end,
    absl::FunctionRef<void(const StoredObservation&)> visit) const {
  ASSIGN_OR_RETURN(Connection reader, Connection::Open(path_, /*writable=*/false));
  DataSummary data;
  RETURN_IF_ERROR(reader.Transact([&]() -> absl::Status {
    ASSIGN_OR_RETURN(data, Summarise(reader, model));
    auto range = reader.Prepare(R"sql(
      SELECT time, sensor, value, sd FROM observations
      WHERE model = ?1 AND series = ?2 AND time >= ?3 AND time < ?4 ORDER BY time, sensor)sql");
    for (int series = 0; series <= std::ssize(data.covariates); ++series) {
      RETURN_IF_ERROR(range.With(model, series, begin, end).ForEachRow([&](const Row& row) {
        visit({series, row.Integer(0), static_cast<int>(row.Integer(1)), row.Real(2),
               row.OptionalReal(3)});
      }));
    }
    return absl::OkStatus();
  }));
  return data;
}

absl::StatusOr<std::optional<int64_t>> Store::FirstReadingFrom(ModelKey model, int64_t time) const {
  ASSIGN_OR_RETURN(Connection reader, Connection::Open(path_, /*writable=*/false));
  return reader
      .Prepare("SELECT min(time) FROM observations WHERE model = ?1 AND series = 0 AND time >= ?2")
      .With(model, time)
      .Scalar();
}

}  // namespace stdgmrf
