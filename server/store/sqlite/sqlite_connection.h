// Ownership and error reporting for SQLite's C interface.

#pragma once

#include <memory>
#include <string>
#include <unordered_map>

#include "server/store/sql.h"

struct sqlite3;
struct sqlite3_stmt;

namespace stdgmrf {

class SqliteConnection final : public sql::Connection {
 public:
  static absl::StatusOr<SqliteConnection> Open(const std::string& path, bool writable);

  absl::Status Run(const std::string& sql, std::span<const sql::Value> values,
                   sql::RowVisitor visit) override;
  absl::Status Execute(const std::string& script) override;
  int64_t ChangedRows() const override;

  // Commits if `body` succeeds, and otherwise leaves nothing of it.
  absl::Status Transact(sql::Body body);

  // Makes the main file as large as the open transaction needs it to be.
  absl::Status AllocatePages();
  // Empties the log into the main file, unless a long read is in the way.
  void Checkpoint();

  // What {now} stands for. Set it before a statement has used it.
  int64_t now() const { return now_; }
  void set_now(int64_t now) { now_ = now; }

 private:
  using Compiled = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

  explicit SqliteConnection(sqlite3* database);
  absl::StatusOr<sqlite3_stmt*> Compile(const std::string& sql);

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
  std::unordered_map<std::string, Compiled> compiled_;
  int64_t now_ = 0;
  int64_t allocated_changes_ = 0;  // SQLite's count of changed rows, as of AllocatePages.
};

}  // namespace stdgmrf
