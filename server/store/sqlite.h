// Ownership and error reporting for SQLite's C interface.

#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace stdgmrf::sqlite {

// Marks bytes that are not text.
struct Blob {
  std::string_view bytes;
};

// The current row of a statement.
class Row {
 public:
  explicit Row(sqlite3_stmt* statement) : statement_(statement) {}

  int64_t Integer(int column) const;
  double Real(int column) const;
  std::string Bytes(int column) const;
  std::optional<int64_t> OptionalInteger(int column) const;
  std::optional<double> OptionalReal(int column) const;

 private:
  sqlite3_stmt* statement_;
};

// Reusable. A failure to prepare is reported when it runs.
class Statement {
 public:
  Statement(sqlite3* database, const char* sql);

  // Binds ?1, ?2 and so on. Text and blobs must last until the statement has run.
  template <class... Values>
  Statement& With(const Values&... values) {
    int bound = 0;
    BindNext(bound, values...);
    return *this;
  }
  // Binds those after the first `bound`, and counts them.
  template <class... Values>
  void BindNext(int& bound, const Values&... values) {
    (Bind(++bound, values), ...);
  }

  absl::Status ForEachRow(absl::FunctionRef<void(const Row&)> visit);
  // Stops at the first error.
  absl::Status TryEachRow(absl::FunctionRef<absl::Status(const Row&)> visit);
  absl::Status Run() {
    return ForEachRow([](const Row&) {});
  }
  // The first column of the last row, if there is one and it is not null.
  absl::StatusOr<std::optional<int64_t>> Scalar();

 private:
  void Bind(int index, int64_t value);
  void Bind(int index, int value) { Bind(index, int64_t{value}); }
  void Bind(int index, double value);
  void Bind(int index, std::optional<double> value);
  void Bind(int index, const std::string& text);
  void Bind(int index, Blob blob);
  void Note(int code);

  sqlite3* database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
  absl::Status status_;
};

// For one thread at a time.
class Connection {
 public:
  static absl::StatusOr<Connection> Open(const std::string& path, bool writable);

  Statement Prepare(const char* sql) { return {database_.get(), sql}; }
  absl::Status Execute(const char* script);
  int64_t ChangedRows() const;
  int64_t LastRowId() const;

  // Commits if `body` succeeds, and otherwise leaves nothing of it.
  absl::Status Transact(absl::FunctionRef<absl::Status()> body);

 private:
  explicit Connection(sqlite3* database);

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
};

}  // namespace stdgmrf::sqlite
