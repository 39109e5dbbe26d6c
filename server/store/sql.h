// Runs SQL on either database, so that each query is written once. The little that the two spell
// differently stands in braces:
//
//   {now}, {millisecond}  The time by which leases and imports lapse, and its unit.
//   {locked}, {unlocked}  Ends a SELECT that locks its rows. The second skips those that are
//   locked. {listed}              Follows a number, and tests whether it is in ?1, a list such as
//   "3,14".

#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace stdgmrf::sql {

// Marks bytes that are not text.
struct Blob {
  std::string_view bytes;
};

// Only a real number can be null.
using Value = std::variant<int64_t, std::optional<double>, std::string_view, Blob>;

// The current row of a statement. A null reads as zero, or as empty.
class Row {
 public:
  virtual ~Row() = default;

  virtual bool IsNull(int column) const = 0;
  virtual int64_t Integer(int column) const = 0;
  virtual double Real(int column) const = 0;
  virtual std::string Bytes(int column) const = 0;

  std::optional<int64_t> OptionalInteger(int column) const {
    return IsNull(column) ? std::nullopt : std::optional(Integer(column));
  }
  std::optional<double> OptionalReal(int column) const {
    return IsNull(column) ? std::nullopt : std::optional(Real(column));
  }
};

using RowVisitor = absl::FunctionRef<absl::Status(const Row&)>;
class Statement;

// For one thread at a time. The messages of its errors start with "storage:".
class Connection {
 public:
  virtual ~Connection() = default;

  // Binds the values to ?1, ?2 and so on, and stops at the first error. `visit` must not use the
  // connection.
  virtual absl::Status Run(const std::string& sql, std::span<const Value> values,
                           RowVisitor visit) = 0;
  // Any number of statements, without values.
  virtual absl::Status Execute(const std::string& script) = 0;
  // By the last statement.
  virtual int64_t ChangedRows() const = 0;

  Statement Prepare(std::string sql);
};

// Reusable.
class Statement {
 public:
  Statement(Connection& connection, std::string sql)
      : connection_(connection), sql_(std::move(sql)) {}

  // Text and blobs must last until the statement has run.
  template <class... Values>
  Statement& With(const Values&... values) {
    values_.clear();
    return And(values...);
  }
  // Binds further values.
  template <class... Values>
  Statement& And(const Values&... values) {
    (values_.push_back(ValueOf(values)), ...);
    return *this;
  }

  absl::Status TryEachRow(RowVisitor visit) { return connection_.Run(sql_, values_, visit); }
  absl::Status ForEachRow(absl::FunctionRef<void(const Row&)> visit) {
    return TryEachRow([&](const Row& row) { return visit(row), absl::OkStatus(); });
  }
  absl::Status Run() {
    return ForEachRow([](const Row&) {});
  }
  // The first column of the last row, if there is one and it is not null.
  absl::StatusOr<std::optional<int64_t>> Scalar() {
    std::optional<int64_t> value;
    const absl::Status status = ForEachRow([&](const Row& row) { value = row.OptionalInteger(0); });
    if (!status.ok()) return status;
    return value;
  }

 private:
  static Value ValueOf(int64_t value) { return value; }
  static Value ValueOf(int value) { return int64_t{value}; }
  static Value ValueOf(double value) { return std::optional(value); }
  static Value ValueOf(std::optional<double> value) { return value; }
  static Value ValueOf(const std::string& text) { return std::string_view(text); }
  static Value ValueOf(Blob blob) { return blob; }

  Connection& connection_;
  std::string sql_;
  std::vector<Value> values_;
};

inline Statement Connection::Prepare(std::string sql) { return {*this, std::move(sql)}; }

using Body = absl::FunctionRef<absl::Status(Connection&)>;

}  // namespace stdgmrf::sql
