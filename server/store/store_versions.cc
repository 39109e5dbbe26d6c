// The store's table of parameter versions.

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/store/model_rows.h"
#include "server/store/store.h"

namespace stdgmrf {

using sql::Connection;
using sql::Row;
using sql::Use;

absl::Status Store::AddVersion(ModelKey model, const StoredVersionRow& row, Serving serving,
                               const Precondition& only_if) {
  const auto add = [&](Connection& writer) -> absl::Status {
    RETURN_IF_ERROR(
        writer.Prepare("INSERT INTO versions VALUES (?1, ?2, ?3, ?4)")
            .With(model, row.version, sql::Blob{row.description}, sql::Blob{row.message})
            .Run());
    RETURN_IF_ERROR(UpdateServing(writer, model, serving));
    return writer
        .Prepare("DELETE FROM versions WHERE model = ?1 AND version <= ?2 AND version != ?3")
        .With(model, row.version - kVersionsKept, serving.version)
        .Run();
  };
  return Modify({model, only_if, /*new_edition=*/true}, add);
}

absl::Status Store::ReplaceVersion(ModelKey model, int64_t version, const std::string& message,
                                   const Precondition& only_if) {
  const auto replace = [&](Connection& writer) {
    return writer.Prepare("UPDATE versions SET message = ?3 WHERE model = ?1 AND version = ?2")
        .With(model, version, sql::Blob{message})
        .Run();
  };
  return Modify({model, only_if, /*new_edition=*/true}, replace);
}

absl::Status Store::DeleteVersions(ModelKey model, const Precondition& only_if) {
  const auto erase = [&](Connection& writer) -> absl::Status {
    RETURN_IF_ERROR(writer.Prepare("DELETE FROM versions WHERE model = ?1").With(model).Run());
    return UpdateServing(writer, model, {});
  };
  return Modify({model, only_if, /*new_edition=*/true}, erase);
}

absl::Status Store::SetServing(ModelKey model, Serving serving, const Precondition& only_if) {
  return Modify({model, only_if, /*new_edition=*/true},
                [&](Connection& writer) { return UpdateServing(writer, model, serving); });
}

absl::StatusOr<std::string> Store::LoadVersion(ModelKey model, int64_t version) const {
  absl::StatusOr<std::string> message =
      absl::NotFoundError(absl::StrCat("there is no version ", version, "; list the versions"));
  RETURN_IF_ERROR(database_->Run(Use::kRead, [&](Connection& reader) {
    return reader
        .Prepare(
            "SELECT message FROM versions WHERE model = ?1 AND ?2 IN (0, version) ORDER BY version "
            "DESC LIMIT 1")
        .With(model, version)
        .ForEachRow([&](const Row& row) { message = row.Bytes(0); });
  }));
  return message;
}

absl::StatusOr<std::vector<std::string>> Store::VersionDescriptions(ModelKey model) const {
  std::vector<std::string> descriptions;
  RETURN_IF_ERROR(database_->Run(Use::kRead, [&](Connection& reader) {
    return reader.Prepare("SELECT description FROM versions WHERE model = ?1 ORDER BY version")
        .With(model)
        .ForEachRow([&](const Row& row) { descriptions.push_back(row.Bytes(0)); });
  }));
  return descriptions;
}

}  // namespace stdgmrf
