#include "server/store/coordinator.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "server/store/model_rows.h"

namespace stdgmrf {

using sql::Connection;
using sql::Row;
using sql::Use;

namespace {

absl::StatusOr<std::vector<ModelStamp>> Stamps(sql::Database& database, const char* condition,
                                               const std::string& value) {
  const std::string sql = absl::StrCat(R"sql(
    SELECT id, revision, edition, trainings_queued, trainings_ended, unknown_revision
    FROM models WHERE )sql",
                                       condition);
  std::vector<ModelStamp> stamps;
  RETURN_IF_ERROR(database.Run(Use::kLookUp, [&](Connection& reader) {
    return reader.Prepare(sql).With(value).ForEachRow([&](const Row& row) {
      stamps.push_back({row.Integer(0), row.Integer(1), row.Integer(2), row.Integer(3),
                        row.Integer(4), row.Integer(5)});
    });
  }));
  return stamps;
}

absl::Status ReadUnknownSensors(Connection& connection, ModelKey model, std::string& list) {
  return connection.Prepare("SELECT message FROM unknown_sensors WHERE model = ?1")
      .With(model)
      .ForEachRow([&](const Row& row) { list = row.Bytes(0); });
}

}  // namespace

absl::StatusOr<std::optional<ModelStamp>> Coordinator::StampOf(const std::string& name) const {
  ASSIGN_OR_RETURN(const std::vector<ModelStamp> found, Stamps(database_, "name = ?1", name));
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

absl::StatusOr<std::vector<ModelStamp>> Coordinator::StampsOf(
    std::span<const ModelKey> models) const {
  return Stamps(database_, "id {listed} AND name IS NOT NULL", absl::StrJoin(models, ","));
}

absl::StatusOr<std::vector<std::string>> Coordinator::NamesAfter(const std::string& name,
                                                                 int most) const {
  std::vector<std::string> names;
  RETURN_IF_ERROR(database_.Run(Use::kLookUp, [&](Connection& reader) {
    return reader.Prepare("SELECT name FROM models WHERE name > ?1 ORDER BY name LIMIT ?2")
        .With(name, most)
        .ForEachRow([&](const Row& row) { names.push_back(row.Bytes(0)); });
  }));
  return names;
}

absl::StatusOr<int64_t> Coordinator::CountModels() const {
  int64_t count = 0;
  RETURN_IF_ERROR(database_.Run(Use::kLookUp, [&](Connection& reader) {
    return reader.Prepare("SELECT count(name) FROM models").ForEachRow([&](const Row& row) {
      count = row.Integer(0);
    });
  }));
  return count;
}

absl::Status Coordinator::RecordWrite(Connection& writer, ModelKey model, const DataSummary& data) {
  constexpr int kSlots = 128;
  auto count = writer.Prepare("UPDATE models SET revision = ?2, reading_count = ?3 WHERE id = ?1");
  RETURN_IF_ERROR(count.With(model, data.revision, data.reading_count).Run());
  auto note = writer.Prepare(R"sql(
    INSERT INTO writes VALUES (?1, ?2, ?3, ?4)
    ON CONFLICT (model, slot) DO UPDATE SET revision = ?3, earliest_time = ?4)sql");
  return note.With(model, data.revision % kSlots, data.revision, *data.changed_from).Run();
}

absl::StatusOr<DataNews> Coordinator::NewsSince(ModelKey model, int64_t revision) const {
  DataNews news;
  RETURN_IF_ERROR(database_.Run(Use::kRead, [&](Connection& reader) -> absl::Status {
    ASSIGN_OR_RETURN(news.data, Summarise(reader, model));
    return reader
        .Prepare("SELECT revision, earliest_time FROM writes WHERE model = ?1 AND revision > ?2")
        .With(model, revision)
        .ForEachRow([&](const Row& row) {
          news.writes.push_back({row.Integer(0), row.Integer(1)});
        });
  }));
  return news;
}

absl::StatusOr<std::string> Coordinator::UnknownSensors(ModelKey model) const {
  std::string list;
  RETURN_IF_ERROR(database_.Run(
      Use::kLookUp, [&](Connection& reader) { return ReadUnknownSensors(reader, model, list); }));
  return list;
}

absl::Status Coordinator::EditUnknownSensors(ModelKey model,
                                             absl::FunctionRef<void(std::string&)> edit) {
  return database_.Modify(model, [&](Connection& writer, int64_t) -> absl::Status {
    std::string list;
    RETURN_IF_ERROR(ReadUnknownSensors(writer, model, list));
    edit(list);
    RETURN_IF_ERROR(Increment(writer, model, "unknown_revision"));
    auto store = writer.Prepare(R"sql(
      INSERT INTO unknown_sensors VALUES (?1, ?2)
      ON CONFLICT (model) DO UPDATE SET message = excluded.message)sql");
    return store.With(model, sql::Blob{list}).Run();
  });
}

}  // namespace stdgmrf
