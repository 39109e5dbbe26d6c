#include "server/store/store.h"

#include "base/status_macros.h"
#include "server/store/model_rows.h"

namespace stdgmrf {

using sql::Connection;
using sql::Row;

namespace {

absl::Status Unname(Connection& connection, ModelKey model) {
  return connection.Prepare("UPDATE models SET name = NULL WHERE id = ?1").With(model).Run();
}

}  // namespace

absl::StatusOr<DataSummary> Store::Change(const Target& target, sql::Body body) {
  DataSummary data;
  RETURN_IF_ERROR(Modify(target, [&](Connection& writer) -> absl::Status {
    RETURN_IF_ERROR(body(writer));
    ASSIGN_OR_RETURN(data, Summarise(writer, *target.model));
    return absl::OkStatus();
  }));
  return data;
}

absl::StatusOr<std::vector<ModelEntry>> Store::ListModels() const {
  std::vector<ModelEntry> entries;
  RETURN_IF_ERROR(Inspect([&](Connection& reader) {
    return reader.Prepare("SELECT id, name FROM models WHERE name IS NOT NULL")
        .ForEachRow([&](const Row& row) {
          entries.push_back({row.Integer(0), row.Bytes(1)});
        });
  }));
  return entries;
}

absl::StatusOr<StoredModel> Store::LoadModel(ModelKey model) const {
  return Inspected([&](Connection& reader) { return ReadModelRow(reader, model); });
}

absl::StatusOr<ModelKey> Store::CreateModel(const std::string& name,
                                            const std::string& specification) {
  ModelKey key = 0;
  RETURN_IF_ERROR(Modify({}, [&](Connection& writer) -> absl::Status {
    RETURN_IF_ERROR(writer.Prepare("INSERT INTO models (name) VALUES (nullif(?1, '')) RETURNING id")
                        .With(name)
                        .ForEachRow([&](const Row& row) { key = row.Integer(0); }));
    return writer.Prepare("INSERT INTO specifications VALUES (?1, ?2)")
        .With(key, sql::Blob{specification})
        .Run();
  }));
  return key;
}

absl::StatusOr<DataSummary> Store::ReplaceSpecification(ModelKey model,
                                                        const std::string& specification,
                                                        const Precondition& only_if) {
  return Change({model, only_if, /*new_edition=*/true}, [&](Connection& writer) -> absl::Status {
    RETURN_IF_ERROR(writer.Prepare("UPDATE specifications SET message = ?2 WHERE model = ?1")
                        .With(model, sql::Blob{specification})
                        .Run());
    return AddRevision(writer, model, 0);
  });
}

absl::Status Store::DeleteModel(ModelKey model) {
  absl::Status status = Modify({model}, [&](Connection& writer) -> absl::Status {
    for (const char* sql :
         {"DELETE FROM observations WHERE model = ?1", "DELETE FROM covariates WHERE model = ?1",
          "DELETE FROM versions WHERE model = ?1", "DELETE FROM specifications WHERE model = ?1",
          "DELETE FROM models WHERE id = ?1"}) {
      RETURN_IF_ERROR(writer.Prepare(sql).With(model).Run());
    }
    return absl::OkStatus();
  });
  if (!absl::IsDataLoss(status)) return status;
  return Modify({model}, [&](Connection& writer) { return Unname(writer, model); });
}

absl::StatusOr<ModelKey> Store::BeginImport(const std::string& specification) {
  return CreateModel("", specification);
}

absl::StatusOr<StoredModel> Store::CompleteImport(ModelKey model, const std::string& name,
                                                  int64_t revision, Serving serving,
                                                  std::optional<ModelKey> replaces) {
  RETURN_IF_ERROR(Modify({model}, [&](Connection& writer) -> absl::Status {
    if (replaces) RETURN_IF_ERROR(Unname(writer, *replaces));
    RETURN_IF_ERROR(writer.Prepare("UPDATE models SET name = ?2, revision = ?3 WHERE id = ?1")
                        .With(model, name, revision)
                        .Run());
    return UpdateServing(writer, model, serving);
  }));
  return LoadModel(model);
}

absl::Status Store::ReadModel(ModelKey model, const ModelReader& reader) const {
  return Inspect([&](Connection& connection) -> absl::Status {
    ASSIGN_OR_RETURN(const StoredModel stored, ReadModelRow(connection, model));
    RETURN_IF_ERROR(reader.model(stored));
    RETURN_IF_ERROR(
        connection.Prepare("SELECT message FROM versions WHERE model = ?1 ORDER BY version")
            .With(model)
            .TryEachRow([&](const Row& row) { return reader.version(row.Bytes(0)); }));
    return connection
        .Prepare(R"sql(
          SELECT series, time, sensor, value, sd, relation FROM observations WHERE model = ?1
          ORDER BY series, time, sensor)sql")
        .With(model)
        .TryEachRow([&](const Row& row) {
          return reader.observation({{static_cast<int>(row.Integer(0))},
                                     row.Integer(1),
                                     static_cast<int>(row.Integer(2)),
                                     row.Real(3),
                                     row.OptionalReal(4),
                                     static_cast<int>(row.Integer(5))});
        });
  });
}

}  // namespace stdgmrf
