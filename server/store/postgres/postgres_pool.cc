#include "server/store/postgres/postgres_pool.h"

#include <algorithm>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/status_macros.h"

namespace stdgmrf {

PostgresPool::PostgresPool(std::string url, int size)
    : url_(std::move(url)), reader_count_(size - size / 2) {
  readers_.free = reader_count_;
  writers_.free = size - reader_count_;
}

void PostgresPool::SetTrouble(const absl::Status& trouble, bool stops_reads) {
  const std::lock_guard lock(trouble_mutex_);
  trouble_ = trouble;
  stops_reads_ = stops_reads;
}

absl::Status PostgresPool::Trouble(bool writes) const {
  const std::lock_guard lock(trouble_mutex_);
  if (!writes && !stops_reads_) return absl::OkStatus();
  // A copy of its own, since the thread sanitizer cannot follow Abseil's count of references.
  return {trouble_.code(), trouble_.message()};
}

absl::Status PostgresPool::BorrowFrom(Share& share, int spare, bool writes, Body body) {
  constexpr int kLongestWaitSeconds = 20;
  RETURN_IF_ERROR(Trouble(writes));
  std::unique_ptr<PostgresConnection> connection;
  {
    std::unique_lock lock(mutex_);
    const auto is_free = [&] { return share.free > spare; };
    for (int seconds = 1; !share.returned.wait_for(lock, std::chrono::seconds(1), is_free);
         ++seconds) {
      RETURN_IF_ERROR(Trouble(writes));
      if (seconds < kLongestWaitSeconds) continue;
      return absl::UnavailableError(
          "storage: no connection to the database is free; try again, or raise "
          "--store-connections");
    }
    RETURN_IF_ERROR(Trouble(writes));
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
    share.returned.notify_all();
  };
  const auto give_up = [this, writes](int /*silent_seconds*/) { return Trouble(writes); };
  if (!connection || !connection->IsReusable()) {
    ASSIGN_OR_RETURN(connection, PostgresConnection::Open(url_, give_up));
  }
  connection->set_give_up(give_up);
  return body(*connection);
}

absl::Status PostgresPool::Borrow(sql::Use use, Body body) {
  // Every write looks its model up first, so long reads must leave a connection for that.
  int spare = 0;
  if (use == sql::Use::kScan) spare = std::min(1, reader_count_ - 1);
  if (use == sql::Use::kExport) spare = reader_count_ / 2;
  return BorrowFrom(readers_, spare, /*writes=*/use == sql::Use::kNote, body);
}

absl::Status PostgresPool::BorrowWriter(Body body) {
  return BorrowFrom(writers_, 0, /*writes=*/true, body);
}

}  // namespace stdgmrf
