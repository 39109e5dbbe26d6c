// A replica's connections to PostgreSQL.

#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/store/database.h"
#include "server/store/postgres/postgres_connection.h"

namespace stdgmrf {

// Thread-safe. Connections open on demand. Transactions that write may wait for a lock, so they get
// only half of the connections, and cannot starve the others. No wait is without a deadline.
class PostgresPool {
 public:
  using Body = absl::FunctionRef<absl::Status(PostgresConnection&)>;

  PostgresPool(std::string url, int size);

  const std::string& url() const { return url_; }

  absl::Status Borrow(sql::Use use, Body body);
  absl::Status BorrowWriter(Body body);

  // While there is trouble, the calls that it concerns fail with it: new ones at once, and those
  // that get no answer within a second.
  void SetTrouble(const absl::Status& trouble, bool stops_reads);
  absl::Status Trouble(bool writes) const;

 private:
  struct Share {
    int free = 0;  // Counts those that are not open yet.
    std::vector<std::unique_ptr<PostgresConnection>> idle;
    std::condition_variable returned;
  };

  // Waits until it can leave `spare` connections free.
  absl::Status BorrowFrom(Share& share, int spare, bool writes, Body body);

  const std::string url_;
  const int reader_count_;

  std::mutex mutex_;
  Share readers_;
  Share writers_;

  mutable std::mutex trouble_mutex_;
  absl::Status trouble_;
  bool stops_reads_ = false;
};

}  // namespace stdgmrf
