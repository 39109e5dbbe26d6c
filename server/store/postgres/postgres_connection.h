// Ownership, error reporting and bounded waits for libpq.

#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "server/store/sql.h"

struct pg_conn;
struct pg_result;

namespace stdgmrf {

// No message repeats the URL, since it may hold a password.
absl::Status CheckPostgresUrl(const std::string& url);
// Whether the server there does not know the user, the password or the database. Any other failure
// to connect, as to a server that is full, starting or read-only, may pass.
bool PostgresRefusesUser(const std::string& url);

// What a call fails with if a retry may mend it.
absl::Status PostgresAway(absl::string_view cause);
inline absl::Status PostgresSilent() { return PostgresAway("it does not answer"); }

// Rows are visited as they arrive, so a long result takes no memory. Whatever a retry may mend is
// UNAVAILABLE.
class PostgresConnection final : public sql::Connection {
 public:
  // Asked after each second in which the database has sent nothing. An error ends the wait, as do
  // 30 such seconds.
  using GiveUp = std::function<absl::Status(int silent_seconds)>;

  static absl::StatusOr<std::unique_ptr<PostgresConnection>> Open(const std::string& url,
                                                                  GiveUp give_up = nullptr);
  void set_give_up(GiveUp give_up) { give_up_ = std::move(give_up); }

  absl::Status Run(const std::string& sql, std::span<const sql::Value> values,
                   sql::RowVisitor visit) override;
  absl::Status Execute(const std::string& script) override;
  int64_t ChangedRows() const override { return changed_rows_; }

  // The text of a query's one value. It prepares nothing, and so works through any pooler.
  absl::StatusOr<std::string> Ask(const char* query);

  // Runs the scripts `begin` and `commit` around the body, and leaves nothing of one that fails.
  absl::Status Transact(const char* begin, sql::Body body, const std::string& commit = "COMMIT");
  // The payloads of those that have come, or else of the first to come in this time.
  absl::StatusOr<std::vector<std::string>> AwaitNotifications(std::chrono::milliseconds longest);
  // False once it is lost or left in mid-call, or the database has closed it.
  bool IsReusable() const;

 private:
  using Result = std::unique_ptr<pg_result, void (*)(pg_result*)>;

  PostgresConnection(pg_conn* connection, GiveUp give_up);
  absl::Status Lost();
  // Whether TLS has decrypted input that libpq has not taken, and that poll would not show.
  bool HasPendingInput() const;
  absl::StatusOr<Result> NextResult();
  // `sent` is what one of libpq's PQsend functions returned.
  absl::Status Receive(int sent, sql::RowVisitor visit);
  absl::StatusOr<std::string> NameOfPrepared(const std::string& sql,
                                             std::span<const unsigned> types);

  std::unique_ptr<pg_conn, void (*)(pg_conn*)> connection_;
  GiveUp give_up_;
  std::unordered_map<std::string, std::string> prepared_;  // Their names, by their SQL.
  int64_t changed_rows_ = 0;
  bool broken_ = false;
};

// An array of 64-bit numbers in PostgreSQL's binary form. Cast it where it is used: ?1::bigint[].
class PostgresArray {
 public:
  enum Type { kBigint = 20, kFloat8 = 701 };

  PostgresArray(Type type, size_t size);

  void Add(int64_t value);
  void AddReal(std::optional<double> value);
  sql::Blob blob() const { return {bytes_}; }

 private:
  std::string bytes_;
};

}  // namespace stdgmrf
