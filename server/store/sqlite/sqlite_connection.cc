#include "server/store/sqlite/sqlite_connection.h"

#include <sqlite3.h>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kBusyMilliseconds = 5000;

absl::Status DiskFull(const std::string& message) {
  return absl::ResourceExhaustedError(message +
                                      "; is the disk full? Free some space and try again");
}

absl::Status Check(int code, sqlite3* database) {
  if (code == SQLITE_OK || code == SQLITE_DONE) return absl::OkStatus();
  const std::string message = absl::StrCat("storage: ", sqlite3_errmsg(database));
  switch (code) {
    case SQLITE_FULL:
      return absl::ResourceExhaustedError(message + "; free some space and try again");
    case SQLITE_CONSTRAINT:
      return absl::AlreadyExistsError(message);
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
      return absl::DataLossError(message);
    case SQLITE_IOERR:
      // A quota or a limit on the size of files looks like this.
      if (sqlite3_extended_errcode(database) == SQLITE_IOERR_WRITE ||
          sqlite3_extended_errcode(database) == SQLITE_IOERR_SHMSIZE) {
        return DiskFull(message);
      }
      return absl::UnavailableError(message);
    case SQLITE_BUSY:
    case SQLITE_CANTOPEN:
      return absl::UnavailableError(message);
    default:
      return absl::InternalError(message);
  }
}

class SqliteRow final : public sql::Row {
 public:
  explicit SqliteRow(sqlite3_stmt* statement) : statement_(statement) {}

  bool IsNull(int column) const override {
    return sqlite3_column_type(statement_, column) == SQLITE_NULL;
  }
  int64_t Integer(int column) const override { return sqlite3_column_int64(statement_, column); }
  double Real(int column) const override { return sqlite3_column_double(statement_, column); }
  std::string Bytes(int column) const override {
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
    return {bytes, bytes + sqlite3_column_bytes(statement_, column)};
  }

 private:
  sqlite3_stmt* statement_;
};

struct Binder {
  int operator()(int64_t value) const { return sqlite3_bind_int64(statement, index, value); }
  int operator()(std::optional<double> value) const {
    return value ? sqlite3_bind_double(statement, index, *value)
                 : sqlite3_bind_null(statement, index);
  }
  int operator()(std::string_view text) const {
    return sqlite3_bind_text64(statement, index, text.data(), text.size(), SQLITE_STATIC,
                               SQLITE_UTF8);
  }
  int operator()(sql::Blob blob) const {
    return sqlite3_bind_blob64(statement, index, blob.bytes.data(), blob.bytes.size(),
                               SQLITE_STATIC);
  }

  sqlite3_stmt* statement;
  int index;
};

}  // namespace

SqliteConnection::SqliteConnection(sqlite3* database) : database_(database, sqlite3_close_v2) {}

absl::StatusOr<SqliteConnection> SqliteConnection::Open(const std::string& path, bool writable) {
  const int flags = writable ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
  sqlite3* database = nullptr;
  const int code = sqlite3_open_v2(path.c_str(), &database, flags | SQLITE_OPEN_NOMUTEX, nullptr);
  SqliteConnection connection(database);
  RETURN_IF_ERROR(Check(code, database));
  sqlite3_busy_timeout(database, kBusyMilliseconds);
  return connection;
}

absl::StatusOr<sqlite3_stmt*> SqliteConnection::Compile(const std::string& sql) {
  // Some statements list sensors, so there is no end to them.
  constexpr size_t kMostKept = 100;
  if (const auto found = compiled_.find(sql); found != compiled_.end()) return found->second.get();
  if (compiled_.size() == kMostKept) compiled_.clear();
  const std::string text = absl::StrReplaceAll(
      sql, {{"{now}", absl::StrCat(now_)},
            {"{millisecond}", "0"},
            {"{locked}", ""},
            {"{unlocked}", ""},
            {"{listed}", "IN (SELECT value FROM json_each('[' || ?1 || ']'))"}});
  sqlite3_stmt* statement = nullptr;
  RETURN_IF_ERROR(Check(sqlite3_prepare_v2(database_.get(), text.c_str(), -1, &statement, nullptr),
                        database_.get()));
  compiled_.emplace(sql, Compiled(statement, sqlite3_finalize));
  return statement;
}

absl::Status SqliteConnection::Run(const std::string& sql, std::span<const sql::Value> values,
                                   sql::RowVisitor visit) {
  ASSIGN_OR_RETURN(sqlite3_stmt * statement, Compile(sql));
  for (int index = 1; const sql::Value& value : values) {
    const int code = std::visit(Binder{statement, index++}, value);
    if (code != SQLITE_OK) return Check(code, database_.get());
  }
  absl::Status status;
  int code = SQLITE_OK;
  while (status.ok() && (code = sqlite3_step(statement)) == SQLITE_ROW)
    status = visit(SqliteRow(statement));
  if (status.ok()) status = Check(code, database_.get());
  sqlite3_reset(statement);
  return status;
}

absl::Status SqliteConnection::Execute(const std::string& script) {
  return Check(sqlite3_exec(database_.get(), script.c_str(), nullptr, nullptr, nullptr),
               database_.get());
}

int64_t SqliteConnection::ChangedRows() const { return sqlite3_changes64(database_.get()); }

absl::Status SqliteConnection::Transact(sql::Body body) {
  RETURN_IF_ERROR(Execute("BEGIN"));
  absl::Status status = body(*this);
  if (status.ok()) status = Execute("COMMIT");
  // After some errors SQLite has rolled back by itself.
  if (sqlite3_get_autocommit(database_.get()) == 0) status.Update(Execute("ROLLBACK"));
  return status;
}

absl::Status SqliteConnection::AllocatePages() {
  if (sqlite3_total_changes64(database_.get()) == allocated_changes_) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto pages, Prepare("PRAGMA page_count").Scalar());
  ASSIGN_OR_RETURN(const auto page_bytes, Prepare("PRAGMA page_size").Scalar());
  // SQLite takes the hint only from one who has set the unit in which the file grows.
  int unit = static_cast<int>(page_bytes.value_or(0));
  sqlite3_int64 bytes = pages.value_or(0) * unit;
  sqlite3_file_control(database_.get(), "main", SQLITE_FCNTL_CHUNK_SIZE, &unit);
  if (sqlite3_file_control(database_.get(), "main", SQLITE_FCNTL_SIZE_HINT, &bytes) != SQLITE_OK)
    return DiskFull("storage: the database cannot grow");
  allocated_changes_ = sqlite3_total_changes64(database_.get());
  return absl::OkStatus();
}

void SqliteConnection::Checkpoint() {
  // Other writes wait meanwhile.
  constexpr int kBriefMilliseconds = 100;
  sqlite3_busy_timeout(database_.get(), kBriefMilliseconds);
  sqlite3_wal_checkpoint_v2(database_.get(), "main", SQLITE_CHECKPOINT_RESTART, nullptr, nullptr);
  sqlite3_busy_timeout(database_.get(), kBusyMilliseconds);
}

}  // namespace stdgmrf
