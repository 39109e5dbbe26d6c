#include "server/store/postgres/postgres_connection.h"

#include <libpq-fe.h>
#include <openssl/ssl.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr Oid kTextType = 25;
constexpr int kBinary = 1;

// The URL comes last, so that it may override the others. They keep a replica off a standby, whose
// answers lag, and find a vanished database in under half a minute.
struct Settings {
  explicit Settings(const std::string& url) { values[values.size() - 2] = url.c_str(); }

  static constexpr std::array<const char*, 9> kKeys = {"fallback_application_name",
                                                       "target_session_attrs",
                                                       "connect_timeout",
                                                       "keepalives_idle",
                                                       "keepalives_interval",
                                                       "keepalives_count",
                                                       "tcp_user_timeout",
                                                       "dbname",
                                                       nullptr};
  std::array<const char*, 9> values = {"stdgmrf", "read-write", "5", "10", "5", "3", "25000"};
};

// Every query follows an index. The planner is told so, since it has no statistics on a new model.
constexpr const char* kSession = R"sql(
  SET search_path = stdgmrf;
  SET default_transaction_isolation = 'read committed';
  SET lock_timeout = '20s';
  SET idle_in_transaction_session_timeout = '1h';
  SET tcp_keepalives_idle = 60;
  SET plan_cache_mode = force_generic_plan;
  SET enable_seqscan = off;
  SET enable_bitmapscan = off;
  SET enable_sort = off;
  SET jit = off;
  SELECT set_config('synchronous_commit', 'on', false)
  WHERE current_setting('synchronous_commit') = 'off')sql";

void AppendBigEndian(uint64_t bits, int size, std::string& bytes) {
  for (int shift = 8 * (size - 1); shift >= 0; shift -= 8)
    bytes.push_back(static_cast<char>(bits >> shift));
}

std::string FirstLine(const char* text) {
  const std::string_view all = text != nullptr ? text : "";
  return std::string(all.substr(0, all.find('\n')));
}

// The states are in the appendix "PostgreSQL Error Codes" of its manual.
absl::Status ErrorOf(const PGresult* result) {
  const std::string state = FirstLine(PQresultErrorField(result, PG_DIAG_SQLSTATE));
  if (state.empty()) return PostgresAway(FirstLine(PQresultErrorMessage(result)));
  const std::string cause = FirstLine(PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY));
  const auto is_any = [&](std::initializer_list<const char*> starts) {
    return std::ranges::any_of(starts, [&](const char* start) { return state.starts_with(start); });
  };
  const std::string message = "storage: " + cause;
  if (is_any({"53100"}))
    return absl::ResourceExhaustedError(message + "; free some space and try again");
  if (is_any({"08", "25006", "25P03", "40", "53", "55P03", "57", "58"})) return PostgresAway(cause);
  if (is_any({"23505"})) return absl::AlreadyExistsError(message);
  if (is_any({"42501"}))
    return absl::FailedPreconditionError(message + "; let the user own the schema stdgmrf");
  return is_any({"XX001", "XX002"}) ? absl::DataLossError(message) : absl::InternalError(message);
}

class PostgresRow final : public sql::Row {
 public:
  PostgresRow(const PGresult* result, int row) : result_(result), row_(row) {}

  bool IsNull(int column) const override { return PQgetisnull(result_, row_, column) != 0; }
  // Of any width, or a boolean.
  int64_t Integer(int column) const override {
    const std::string_view bytes = View(column);
    uint64_t bits = !bytes.empty() && (bytes[0] & 0x80) != 0 ? ~uint64_t{0} : 0;
    for (const char byte : bytes) bits = bits << 8 | static_cast<uint8_t>(byte);
    return static_cast<int64_t>(bits);
  }
  double Real(int column) const override { return std::bit_cast<double>(Integer(column)); }
  std::string Bytes(int column) const override { return std::string(View(column)); }

 private:
  std::string_view View(int column) const {
    return {PQgetvalue(result_, row_, column),
            static_cast<size_t>(PQgetlength(result_, row_, column))};
  }

  const PGresult* result_;
  int row_;
};

// A statement's values, as libpq takes them.
struct Parameters {
  explicit Parameters(std::span<const sql::Value> values) : formats(values.size(), kBinary) {
    // Reserved, since `data` points into it.
    numbers.reserve(sizeof(int64_t) * values.size());
    for (const sql::Value& value : values)
      std::visit([&](const auto& typed) { Add(typed); }, value);
  }

  void Add(Oid type, const char* bytes, size_t size) {
    types.push_back(type);
    data.push_back(bytes);
    sizes.push_back(static_cast<int>(size));
  }
  void AddNumber(Oid type, uint64_t bits) {
    Add(type, numbers.data() + numbers.size(), sizeof(bits));
    AppendBigEndian(bits, sizeof(bits), numbers);
  }
  void Add(int64_t value) { AddNumber(PostgresArray::kBigint, value); }
  void Add(std::optional<double> value) {
    value ? AddNumber(PostgresArray::kFloat8, std::bit_cast<uint64_t>(*value))
          : Add(PostgresArray::kFloat8, nullptr, 0);
  }
  void Add(std::string_view text) { Add(kTextType, text.data(), text.size()); }
  // The database infers its type: bytes, or an array.
  void Add(sql::Blob blob) { Add(0, blob.bytes.data(), blob.bytes.size()); }

  std::string numbers;
  std::vector<Oid> types;
  std::vector<const char*> data;
  std::vector<int> sizes;
  std::vector<int> formats;
};

absl::Status Ignore(const sql::Row&) { return absl::OkStatus(); }

}  // namespace

absl::Status CheckPostgresUrl(const std::string& url) {
  const std::unique_ptr<PQconninfoOption, void (*)(PQconninfoOption*)> options(
      PQconninfoParse(url.c_str(), nullptr), PQconninfoFree);
  bool sound = options != nullptr;
  // An unescaped password spills into these, which libpq's errors would then show.
  for (const PQconninfoOption* option = options.get(); sound && option->keyword != nullptr;
       ++option) {
    const std::string_view key = option->keyword;
    const std::string value = FirstLine(option->val);
    if (key == "host" || key == "dbname") sound = !absl::StrContains(value, '@');
    if (key == "port") sound = value.find_first_not_of("0123456789,") == std::string::npos;
  }
  if (sound) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "the store's URL cannot be read; write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with "
      "%40 for @, %2F for / and %25 for % in the password");
}

bool PostgresRefusesUser(const std::string& url) {
  constexpr int kPatienceMilliseconds = 5000;
  // Only a connection that is made in steps can be told to put the state's code in its error.
  const std::unique_ptr<PGconn, void (*)(PGconn*)> connection(
      PQconnectStartParams(Settings::kKeys.data(), Settings(url).values.data(), 1), PQfinish);
  PQsetErrorVerbosity(connection.get(), PQERRORS_VERBOSE);
  for (auto state = PGRES_POLLING_WRITING; state != PGRES_POLLING_FAILED;
       state = PQconnectPoll(connection.get())) {
    pollfd socket = {PQsocket(connection.get()), POLLOUT, 0};
    if (state == PGRES_POLLING_READING) socket.events = POLLIN;
    if (state == PGRES_POLLING_OK || socket.fd < 0 || poll(&socket, 1, kPatienceMilliseconds) <= 0)
      return false;
  }
  const absl::string_view error = PQerrorMessage(connection.get());
  return PQconnectionNeedsPassword(connection.get()) != 0 ||
         std::ranges::any_of(std::array{" 28000:", " 28P01:", " 3D000:", " 42501:"},
                             [&](const char* code) { return absl::StrContains(error, code); });
}

absl::Status PostgresAway(absl::string_view cause) {
  return absl::UnavailableError(
      absl::StrCat("storage: the database is not available: ", cause, "; try again"));
}

PostgresConnection::PostgresConnection(PGconn* connection, GiveUp give_up)
    : connection_(connection, PQfinish), give_up_(std::move(give_up)) {}

absl::StatusOr<std::unique_ptr<PostgresConnection>> PostgresConnection::Open(const std::string& url,
                                                                             GiveUp give_up) {
  PGconn* raw = PQconnectdbParams(Settings::kKeys.data(), Settings(url).values.data(), 1);
  std::unique_ptr<PostgresConnection> postgres_connection(
      new PostgresConnection(raw, std::move(give_up)));
  if (PQstatus(raw) != CONNECTION_OK || PQsetnonblocking(raw, 1) != 0)
    return postgres_connection->Lost();
  // Otherwise notices would go to standard error, among the log's lines.
  PQsetNoticeProcessor(
      raw, [](void*, const char*) {}, nullptr);
  RETURN_IF_ERROR(postgres_connection->Execute(kSession));
  return postgres_connection;
}

absl::Status PostgresConnection::Lost() {
  broken_ = true;
  return PostgresAway(FirstLine(PQerrorMessage(connection_.get())));
}

bool PostgresConnection::HasPendingInput() const {
  const auto* tls = static_cast<const SSL*>(PQsslStruct(connection_.get(), "OpenSSL"));
  return tls != nullptr && SSL_pending(tls) > 0;
}

absl::StatusOr<PostgresConnection::Result> PostgresConnection::NextResult() {
  // Longer than the wait for a lock. Work on many rows is cut into statements that are far shorter.
  constexpr int kLongestSilenceSeconds = 30;
  PGconn* connection = connection_.get();
  // Seconds are counted, not read off a clock, so that a pause of this process is not held against
  // the database.
  for (int silent_seconds = 0; PQisBusy(connection) != 0;) {
    const int unsent = PQflush(connection);
    if (unsent < 0) return Lost();
    // A flush may also have read.
    if (PQisBusy(connection) == 0) break;
    pollfd socket = {PQsocket(connection), POLLIN, 0};
    if (unsent > 0) socket.events |= POLLOUT;
    if (HasPendingInput() || poll(&socket, 1, 1000) != 0) {
      silent_seconds = 0;
      if (PQconsumeInput(connection) == 0) return Lost();
    } else if (++silent_seconds == kLongestSilenceSeconds) {
      return PostgresAway(absl::StrCat("a statement has had no answer for ", silent_seconds, " s"));
    } else if (give_up_) {
      RETURN_IF_ERROR(give_up_(silent_seconds));
    }
  }
  return Result(PQgetResult(connection), PQclear);
}

absl::Status PostgresConnection::Receive(int sent, sql::RowVisitor visit) {
  if (sent == 0) return Lost();
  PQsetSingleRowMode(connection_.get());
  // Until the last result is read.
  broken_ = true;
  absl::Status status;
  for (;;) {
    ASSIGN_OR_RETURN(const Result result, NextResult());
    if (result == nullptr) break;
    const ExecStatusType kind = PQresultStatus(result.get());
    if (kind == PGRES_FATAL_ERROR) status.Update(ErrorOf(result.get()));
    if (kind != PGRES_SINGLE_TUPLE) changed_rows_ = std::atoll(PQcmdTuples(result.get()));
    for (int row = 0; row < PQntuples(result.get()); ++row)
      RETURN_IF_ERROR(visit(PostgresRow(result.get(), row)));
  }
  broken_ = false;
  return status;
}

absl::StatusOr<std::string> PostgresConnection::NameOfPrepared(const std::string& sql,
                                                               std::span<const unsigned> types) {
  // Some statements list sensors, so there is no end to them. Later ones stay unnamed.
  constexpr size_t kMostKept = 200;
  if (const auto found = prepared_.find(sql); found != prepared_.end()) return found->second;
  std::string name = prepared_.size() < kMostKept ? absl::StrCat("s", prepared_.size()) : "";
  const std::string text =
      absl::StrReplaceAll(sql, {{"{now}", "now()"},
                                {"{millisecond}", "interval '1 millisecond'"},
                                {"{locked}", "FOR UPDATE"},
                                {"{unlocked}", "FOR UPDATE SKIP LOCKED"},
                                {"{listed}", "= ANY (string_to_array($1, ',')::bigint[])"},
                                {"?", "$"}});
  RETURN_IF_ERROR(Receive(PQsendPrepare(connection_.get(), name.c_str(), text.c_str(),
                                        static_cast<int>(types.size()), types.data()),
                          Ignore));
  if (!name.empty()) prepared_.emplace(sql, name);
  return name;
}

absl::Status PostgresConnection::Run(const std::string& sql, std::span<const sql::Value> values,
                                     sql::RowVisitor visit) {
  const Parameters parameters(values);
  ASSIGN_OR_RETURN(const std::string name, NameOfPrepared(sql, parameters.types));
  return Receive(PQsendQueryPrepared(connection_.get(), name.c_str(),
                                     static_cast<int>(values.size()), parameters.data.data(),
                                     parameters.sizes.data(), parameters.formats.data(), kBinary),
                 visit);
}

absl::Status PostgresConnection::Execute(const std::string& script) {
  return Receive(PQsendQuery(connection_.get(), script.c_str()), Ignore);
}

absl::StatusOr<std::string> PostgresConnection::Ask(const char* query) {
  std::string text;
  RETURN_IF_ERROR(Receive(PQsendQuery(connection_.get(), query), [&](const sql::Row& row) {
    text = row.Bytes(0);
    return absl::OkStatus();
  }));
  return text;
}

absl::Status PostgresConnection::Transact(const char* begin, sql::Body body,
                                          const std::string& commit) {
  RETURN_IF_ERROR(Execute(begin));
  absl::Status status = body(*this);
  if (status.ok()) return Execute(commit);
  // Closing a broken connection rolls back too.
  if (!broken_) Execute("ROLLBACK").IgnoreError();
  return status;
}

absl::StatusOr<std::vector<std::string>> PostgresConnection::AwaitNotifications(
    std::chrono::milliseconds longest) {
  std::vector<std::string> payloads;
  const auto collect = [&] {
    while (PGnotify* notice = PQnotifies(connection_.get())) {
      payloads.emplace_back(notice->extra);
      PQfreemem(notice);
    }
  };
  collect();
  pollfd socket = {PQsocket(connection_.get()), POLLIN, 0};
  if (payloads.empty() && !HasPendingInput()) poll(&socket, 1, static_cast<int>(longest.count()));
  if (PQconsumeInput(connection_.get()) == 0) return Lost();
  collect();
  return payloads;
}

bool PostgresConnection::IsReusable() const {
  // All that the database sends to an idle connection is its farewell.
  pollfd socket = {PQsocket(connection_.get()), POLLIN, 0};
  return !broken_ && PQtransactionStatus(connection_.get()) == PQTRANS_IDLE &&
         poll(&socket, 1, 0) == 0;
}

PostgresArray::PostgresArray(Type type, size_t size) {
  bytes_.reserve(20 + 12 * size);
  // One dimension, which may hold nulls and starts at 1.
  for (const uint64_t word : std::array<uint64_t, 5>{1, 1, static_cast<uint64_t>(type), size, 1})
    AppendBigEndian(word, 4, bytes_);
}

void PostgresArray::Add(int64_t value) {
  AppendBigEndian(sizeof(value), 4, bytes_);
  AppendBigEndian(value, sizeof(value), bytes_);
}

void PostgresArray::AddReal(std::optional<double> value) {
  // A null has the length -1.
  value ? Add(std::bit_cast<int64_t>(*value)) : AppendBigEndian(~uint64_t{0}, 4, bytes_);
}

}  // namespace stdgmrf
