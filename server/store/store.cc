#include "server/store/store.h"

#include <sys/file.h>

#include <cerrno>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/store/model_rows.h"
#include "server/store/schema.h"

namespace stdgmrf {

using sqlite::Connection;
using sqlite::Row;

namespace {

absl::StatusOr<std::vector<ModelKey>> Keys(Connection& connection, bool named) {
  std::vector<ModelKey> keys;
  RETURN_IF_ERROR(connection.Prepare("SELECT id FROM models WHERE (name IS NOT NULL) = ?1")
                      .With(named ? 1 : 0)
                      .ForEachRow([&](const Row& row) { keys.push_back(row.Integer(0)); }));
  return keys;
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
  ASSIGN_OR_RETURN(const std::vector<ModelKey> unfinished, Keys(*writer, /*named=*/false));
  std::unique_ptr<Store> store(new Store(std::move(lock), std::move(path), *std::move(writer)));
  // On a full disk this can wait for the next start.
  for (const ModelKey key : unfinished) store->DeleteModel(key).IgnoreError();
  return store;
}

absl::StatusOr<DataSummary> Store::Change(ModelKey model, absl::FunctionRef<absl::Status()> body) {
  const std::lock_guard lock(writer_mutex_);
  DataSummary data;
  RETURN_IF_ERROR(writer_.Transact([&]() -> absl::Status {
    RETURN_IF_ERROR(CheckExists(writer_, model));
    RETURN_IF_ERROR(body());
    ASSIGN_OR_RETURN(data, Summarise(writer_, model));
    return absl::OkStatus();
  }));
  return data;
}

absl::Status Store::Inspect(absl::FunctionRef<absl::Status(Connection&)> body) const {
  ASSIGN_OR_RETURN(Connection reader, Connection::Open(path_, /*writable=*/false));
  return reader.Transact([&] { return body(reader); });
}

absl::StatusOr<std::vector<StoredModel>> Store::LoadModels() const {
  std::vector<StoredModel> models;
  RETURN_IF_ERROR(Inspect([&](Connection& reader) -> absl::Status {
    ASSIGN_OR_RETURN(const std::vector<ModelKey> keys, Keys(reader, /*named=*/true));
    for (const ModelKey key : keys) {
      ASSIGN_OR_RETURN(models.emplace_back(), LoadModel(reader, key));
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
    RETURN_IF_ERROR(
        writer_.Prepare("INSERT INTO models (name) VALUES (nullif(?1, ''))").With(name).Run());
    key = writer_.LastRowId();
    return writer_.Prepare("INSERT INTO specifications VALUES (?1, ?2)")
        .With(key, sqlite::Blob{specification})
        .Run();
  }));
  return key;
}

absl::StatusOr<DataSummary> Store::ReplaceSpecification(ModelKey model,
                                                        const std::string& specification) {
  return Change(model, [&]() -> absl::Status {
    RETURN_IF_ERROR(writer_.Prepare("UPDATE specifications SET message = ?2 WHERE model = ?1")
                        .With(model, sqlite::Blob{specification})
                        .Run());
    return writer_.Prepare("UPDATE models SET revision = revision + 1 WHERE id = ?1")
        .With(model)
        .Run();
  });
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

absl::StatusOr<ModelKey> Store::BeginImport(const std::string& specification) {
  return CreateModel("", specification);
}

absl::StatusOr<StoredModel> Store::CompleteImport(ModelKey model, const std::string& name,
                                                  int64_t revision, Serving serving) {
  StoredModel stored;
  const auto complete = [&]() -> absl::Status {
    RETURN_IF_ERROR(writer_.Prepare("UPDATE models SET name = ?2, revision = ?3 WHERE id = ?1")
                        .With(model, name, revision)
                        .Run());
    RETURN_IF_ERROR(UpdateServing(writer_, model, serving));
    ASSIGN_OR_RETURN(stored, LoadModel(writer_, model));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(Change(model, complete).status());
  return stored;
}

absl::Status Store::ReadModel(ModelKey model, const ModelReader& reader) const {
  return Inspect([&](Connection& connection) -> absl::Status {
    ASSIGN_OR_RETURN(const StoredModel stored, LoadModel(connection, model));
    RETURN_IF_ERROR(reader.model(stored));
    RETURN_IF_ERROR(
        connection.Prepare("SELECT message FROM versions WHERE model = ?1 ORDER BY version")
            .With(model)
            .TryEachRow([&](const Row& row) { return reader.version(row.Bytes(0)); }));
    return connection
        .Prepare(
            "SELECT series, time, sensor, value, sd, relation FROM observations WHERE model = ?1")
        .With(model)
        .TryEachRow([&](const Row& row) {
          return reader.observation({static_cast<int>(row.Integer(0)), row.Integer(1),
                                     static_cast<int>(row.Integer(2)), row.Real(3),
                                     row.OptionalReal(4), static_cast<int>(row.Integer(5))});
        });
  });
}

}  // namespace stdgmrf
