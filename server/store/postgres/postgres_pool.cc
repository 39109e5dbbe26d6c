#include "server/store/postgres/postgres_pool.h"

#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {

PostgresPool::PostgresPool(std::string url, int size) : url_(std::move(url)) {
  writers_.free = size / 2;
  readers_.free = size - writers_.free;
}

absl::Status PostgresPool::Borrow(Share& share,
                                  absl::FunctionRef<absl::Status(PostgresConnection&)> body) {
  constexpr int kLongestWaitSeconds = 20;
  std::unique_ptr<PostgresConnection> connection;
  {
    std::unique_lock lock(mutex_);
    const auto is_free = [&] { return share.free > 0; };
    for (int seconds = 1; !share.returned.wait_for(lock, std::chrono::seconds(1), is_free);
         ++seconds) {
      if (reachable_ && seconds < kLongestWaitSeconds) continue;
      return absl::UnavailableError(
          "storage: no connection to the database is free; try again, or raise "
          "--store-connections");
    }
    --share.free;
    if (!share.idle.empty()) {
      connection = std::move(share.idle.back());
      share.idle.pop_back();
    }
  }
  const absl::Cleanup give_back = [&] {
    if (connection && !connection->IsReusable()) connection.reset();
    const std::lock_guard lock(mutex_);
    if (connection) share.idle.push_back(std::move(connection));
    ++share.free;
    share.returned.notify_one();
  };
  if (!connection || !connection->IsReusable()) {
    ASSIGN_OR_RETURN(connection,
                     PostgresConnection::Open(url_, [this](int) { return !reachable_; }));
  }
  return body(*connection);
}

absl::Status PostgresPool::Use(sql::Body body) {
  return Borrow(readers_, [&](PostgresConnection& connection) { return body(connection); });
}

absl::Status PostgresPool::Inspect(sql::Body body) {
  return Borrow(readers_, [&](PostgresConnection& connection) {
    return connection.Transact("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY", body);
  });
}

absl::Status PostgresPool::Modify(
    ModelKey model, absl::FunctionRef<absl::Status(sql::Connection&, int64_t edition)> body) {
  const auto locked = [&](sql::Connection& writer) -> absl::Status {
    auto lock = writer.Prepare(
        "UPDATE models SET touched = clock_timestamp() WHERE id = ?1 RETURNING edition");
    ASSIGN_OR_RETURN(const std::optional<int64_t> edition, lock.With(model).Scalar());
    return edition ? body(writer, *edition) : Deleted();
  };
  // Within the transaction, a notification would hold a lock on the whole cluster during the flush.
  const std::string commit = absl::StrCat("COMMIT; NOTIFY ", kChannel, ", '", model, "'");
  return Borrow(writers_, [&](PostgresConnection& connection) {
    return connection.Transact(kBeginWriting, locked, commit);
  });
}

absl::Status PostgresPool::Create(sql::Body body) {
  return Borrow(writers_, [&](PostgresConnection& connection) {
    return connection.Transact(kBeginWriting, body);
  });
}

}  // namespace stdgmrf
