#include "server/store/training_table.h"

#include "base/status_macros.h"
#include "server/store/model_rows.h"

namespace stdgmrf {

using sql::Connection;
using sql::Row;
using sql::Use;

namespace {

struct OpenTraining {
  int64_t id = 0;
  bool requested = false;
  bool cancelled = false;
  bool started = false;
  bool sees_all = false;  // Of the model's data.
};

absl::Status LeaseLost() {
  return absl::AbortedError("another server has taken the training over");
}

// Locks it, so that no replica claims it meanwhile.
absl::StatusOr<std::optional<OpenTraining>> Newest(Connection& writer, ModelKey model) {
  std::optional<OpenTraining> newest;
  auto find = writer.Prepare(R"sql(
    SELECT id, requested, cancelled, lease_end IS NOT NULL,
           revision = (SELECT revision FROM models WHERE id = ?1)
    FROM trainings WHERE model = ?1 AND ended IS NULL ORDER BY id DESC LIMIT 1 {locked})sql");
  RETURN_IF_ERROR(find.With(model).ForEachRow([&](const Row& row) {
    newest = {row.Integer(0), row.Integer(1) != 0, row.Integer(2) != 0, row.Integer(3) != 0,
              row.Integer(4) != 0};
  }));
  return newest;
}

absl::StatusOr<int64_t> Add(Connection& writer, ModelKey model, bool requested) {
  RETURN_IF_ERROR(Increment(writer, model, "trainings_queued"));
  auto add =
      writer.Prepare("INSERT INTO trainings (model, requested) VALUES (?1, ?2 = 1) RETURNING id");
  ASSIGN_OR_RETURN(const auto id, add.With(model, requested ? 1 : 0).Scalar());
  return id.value_or(0);
}

absl::StatusOr<int64_t> MakeRequested(Connection& writer, int64_t training) {
  auto update =
      writer.Prepare("UPDATE trainings SET requested = true, cancelled = false WHERE id = ?1");
  RETURN_IF_ERROR(update.With(training).Run());
  return training;
}

absl::StatusOr<int64_t> AddRequested(Connection& writer, ModelKey model) {
  ASSIGN_OR_RETURN(const std::optional<OpenTraining> open, Newest(writer, model));
  if (open && !open->started) return MakeRequested(writer, open->id);
  if (open && open->requested && !open->cancelled && open->sees_all) return open->id;
  if (open && !open->requested) {
    RETURN_IF_ERROR(
        writer.Prepare("UPDATE trainings SET cancelled = true WHERE id = ?1").With(open->id).Run());
  }
  return Add(writer, model, /*requested=*/true);
}

// OK if there is none.
absl::Status FailureIn(const Row& row, int code_column) {
  return {static_cast<absl::StatusCode>(row.Integer(code_column)), row.Bytes(code_column + 1)};
}

}  // namespace

absl::Status TrainingTable::Schedule(ModelKey model, int64_t edition) {
  return database_.Modify(model, [&](Connection& writer, int64_t current) -> absl::Status {
    ASSIGN_OR_RETURN(const std::optional<OpenTraining> open, Newest(writer, model));
    if (open || current != edition) return absl::OkStatus();
    return Add(writer, model, /*requested=*/false).status();
  });
}

absl::StatusOr<int64_t> TrainingTable::Request(ModelKey model) {
  int64_t training = 0;
  RETURN_IF_ERROR(database_.Modify(model, [&](Connection& writer, int64_t) -> absl::Status {
    ASSIGN_OR_RETURN(training, AddRequested(writer, model));
    return absl::OkStatus();
  }));
  return training;
}

absl::StatusOr<std::optional<int64_t>> TrainingTable::RequestFirst(ModelKey model) {
  std::optional<int64_t> training;
  RETURN_IF_ERROR(database_.Modify(model, [&](Connection& writer, int64_t) -> absl::Status {
    training.reset();
    auto version = writer.Prepare("SELECT serving_version FROM models WHERE id = ?1");
    ASSIGN_OR_RETURN(const auto serving, version.With(model).Scalar());
    if (serving > 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::optional<OpenTraining> open, Newest(writer, model));
    ASSIGN_OR_RETURN(training, open && open->started ? open->id : AddRequested(writer, model));
    return absl::OkStatus();
  }));
  return training;
}

absl::Status TrainingTable::Cancel(ModelKey model) {
  return database_.Modify(model, [&](Connection& writer, int64_t) {
    return writer
        .Prepare("UPDATE trainings SET cancelled = true WHERE model = ?1 AND ended IS NULL")
        .With(model)
        .Run();
  });
}

absl::StatusOr<TrainingReport> TrainingTable::Report(int64_t training) const {
  absl::StatusOr<TrainingReport> report = Deleted();
  RETURN_IF_ERROR(database_.Run(Use::kLookUp, [&](Connection& reader) {
    auto find = reader.Prepare(R"sql(
      SELECT done, total, ended IS NOT NULL, failure_code, failure_message,
             (SELECT description FROM versions WHERE model = trainings.model AND version = trainings.version)
      FROM trainings WHERE id = ?1)sql");
    return find.With(training).ForEachRow([&](const Row& row) {
      report = TrainingReport{static_cast<int>(row.Integer(0)), static_cast<int>(row.Integer(1)),
                              row.Integer(2) != 0, FailureIn(row, 3), row.Bytes(5)};
    });
  }));
  return report;
}

absl::StatusOr<int64_t> TrainingTable::CountWaiting() const {
  int64_t count = 0;
  RETURN_IF_ERROR(database_.Run(Use::kLookUp, [&](Connection& reader) {
    auto waiting = reader.Prepare(R"sql(
      SELECT count(*) FROM trainings
      WHERE ended IS NULL AND (lease_end IS NULL OR lease_end < {now}))sql");
    return waiting.ForEachRow([&](const Row& row) { count = row.Integer(0); });
  }));
  return count;
}

absl::StatusOr<std::optional<ClaimedTraining>> TrainingTable::Claim(
    bool only_requested, std::chrono::milliseconds duration) {
  std::optional<ClaimedTraining> claimed;
  RETURN_IF_ERROR(database_.Run(Use::kNote, [&](Connection& connection) {
    claimed.reset();
    auto claim = connection.Prepare(R"sql(
      UPDATE trainings
      SET claim = claim + 1, lapses = lapses + CAST(lease_end IS NOT NULL AS integer),
          lease_end = {now} + ?2 * {millisecond},
          (revision, reading_count) =
            (SELECT revision, reading_count FROM models WHERE id = trainings.model)
      WHERE id = (
        SELECT id FROM trainings free
        WHERE ended IS NULL AND (lease_end IS NULL OR lease_end < {now}) AND (requested OR ?1 = 0)
          AND id = (SELECT min(id) FROM trainings WHERE model = free.model AND ended IS NULL)
        ORDER BY requested DESC, id LIMIT 1 {unlocked})
      RETURNING id, claim, model, (SELECT name FROM models WHERE id = trainings.model), requested,
                cancelled, lapses)sql");
    return claim.With(only_requested ? 1 : 0, duration.count()).ForEachRow([&](const Row& row) {
      claimed = {{row.Integer(0), row.Integer(1)},
                 {row.Integer(2), row.Bytes(3)},
                 row.Integer(4) != 0,
                 row.Integer(5) != 0,
                 static_cast<int>(row.Integer(6))};
    });
  }));
  return claimed;
}

absl::Status TrainingTable::Renew(Lease lease, std::chrono::milliseconds duration, int done,
                                  int total) {
  return database_.Run(Use::kNote, [&](Connection& connection) -> absl::Status {
    auto renew = connection.Prepare(R"sql(
      UPDATE trainings SET lease_end = {now} + ?3 * {millisecond}, done = ?4, total = ?5
      WHERE id = ?1 AND claim = ?2 AND ended IS NULL RETURNING cancelled)sql");
    ASSIGN_OR_RETURN(
        const auto cancelled,
        renew.With(lease.training, lease.claim, duration.count(), done, total).Scalar());
    if (!cancelled) return LeaseLost();
    return *cancelled != 0 ? TrainingCancelled() : absl::OkStatus();
  });
}

absl::Status TrainingTable::Release(Lease lease) {
  return database_.Run(Use::kNote, [&](Connection& connection) {
    auto release = connection.Prepare(R"sql(
      UPDATE trainings SET claim = claim + 1, lease_end = NULL
      WHERE id = ?1 AND claim = ?2 AND ended IS NULL)sql");
    return release.With(lease.training, lease.claim).Run();
  });
}

absl::Status TrainingTable::Fail(ModelKey model, Lease lease, int64_t time,
                                 const absl::Status& cause) {
  return database_.Modify(model, [&](Connection& writer, int64_t) -> absl::Status {
    RETURN_IF_ERROR(End(writer, model, lease, TrainingFailure{.time = time, .status = cause}));
    return Increment(writer, model, "edition");
  });
}

absl::Status TrainingTable::End(Connection& writer, ModelKey model, Lease lease,
                                const std::optional<TrainingFailure>& failure) {
  auto end = writer.Prepare(R"sql(
    UPDATE trainings
    SET ended = {now}, version = (SELECT max(version) FROM versions WHERE model = trainings.model)
    WHERE id = ?1 AND claim = ?2 AND ended IS NULL)sql");
  RETURN_IF_ERROR(end.With(lease.training, lease.claim).Run());
  if (writer.ChangedRows() == 0) return LeaseLost();
  if (failure) {
    auto fail = writer.Prepare(R"sql(
      UPDATE trainings
      SET version = NULL, failure_time = ?2, failure_code = ?3, failure_message = ?4
      WHERE id = ?1)sql");
    const std::string message(failure->status.message());
    RETURN_IF_ERROR(
        fail.With(lease.training, failure->time, failure->status.raw_code(), sql::Blob{message})
            .Run());
  }
  RETURN_IF_ERROR(Increment(writer, model, "trainings_ended"));
  // Those who wait for a result have read it long before so many more have ended.
  auto tidy = writer.Prepare(R"sql(
    DELETE FROM trainings WHERE model = ?1 AND ended IS NOT NULL AND id <=
      (SELECT id FROM trainings WHERE model = ?1 ORDER BY id DESC LIMIT 1 OFFSET 32))sql");
  return tidy.With(model).Run();
}

absl::StatusOr<std::optional<TrainingFailure>> TrainingTable::LastFailure(Connection& reader,
                                                                          ModelKey model) {
  std::optional<TrainingFailure> failure;
  auto last = reader.Prepare(R"sql(
    SELECT failure_time, revision, reading_count, failure_code, failure_message FROM trainings
    WHERE model = ?1 AND ended IS NOT NULL ORDER BY id DESC LIMIT 1)sql");
  RETURN_IF_ERROR(last.With(model).ForEachRow([&](const Row& row) {
    if (!row.IsNull(0))
      failure = {row.Integer(0), row.Integer(1), row.Integer(2), FailureIn(row, 3)};
  }));
  return failure;
}

}  // namespace stdgmrf
