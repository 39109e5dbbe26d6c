// What the store needs of a database: transactions, a way to insert in bulk, and word of the
// changes that other servers make. All other SQL is written once, for both databases.

#pragma once

#include <chrono>
#include <set>
#include <span>
#include <stop_token>
#include <type_traits>

#include "server/store/sql.h"
#include "server/store/stored_types.h"

namespace stdgmrf::sql {

// What a connection is wanted for. Long uses leave connections free for the short ones.
enum class Use {
  kLookUp,  // One statement that reads.
  kNote,    // One statement that writes, and waits for no lock.
  kRead,    // A few reads that see one instant.
  kScan,    // The same, of many rows.
  kExport,  // The same, at the pace of a client.
};

// Thread-safe. A body must not use the database. One that writes may run again after a roll-back,
// and on another thread.
class Database {
 public:
  using Rows = std::span<const StoredObservation* const>;

  virtual ~Database() = default;

  // Whether other servers may use it too.
  virtual bool shared() const = 0;
  // Why it cannot do its work, as AwaitChanges last found.
  virtual absl::Status health() const = 0;

  virtual absl::Status Run(Use use, Body body) = 0;
  // One transaction, which is on disk once this returns OK. Other servers are told of `changed`.
  virtual absl::Status Transact(std::optional<ModelKey> changed, Body body) = 0;
  // Inserts rows with distinct keys into "observations AS old", and counts those that changed it.
  // `on_conflict` is a clause, or empty.
  virtual absl::StatusOr<int64_t> Insert(Connection& writer, ModelKey model, Rows rows,
                                         const char* on_conflict) const = 0;
  // Gives some of the space of deleted rows back to the file system. False once there is no more.
  virtual bool Shrink() = 0;

  // Waits this long at most for another server to change a model. Changes go unreported if the
  // database or that server fails, so the caller must also poll. For one thread.
  virtual std::set<ModelKey> AwaitChanges(std::chrono::milliseconds longest,
                                          const std::stop_token& stop) = 0;

  // Runs a body that returns a StatusOr.
  template <class Reader>
  std::invoke_result_t<Reader, Connection&> Read(Use use, Reader body) {
    std::invoke_result_t<Reader, Connection&> result;
    const absl::Status status =
        Run(use, [&](Connection& reader) { return (result = body(reader)).status(); });
    if (!status.ok()) return status;
    return result;
  }

  // A transaction that holds the lock on a model's row. The body is given the model's edition.
  absl::Status Modify(ModelKey model,
                      absl::FunctionRef<absl::Status(Connection&, int64_t edition)> body) {
    return Transact(model, [&](Connection& writer) {
      auto lock =
          writer.Prepare("UPDATE models SET touched = {now} WHERE id = ?1 RETURNING edition");
      const absl::StatusOr<std::optional<int64_t>> edition = lock.With(model).Scalar();
      if (!edition.ok()) return edition.status();
      return *edition ? body(writer, **edition) : Deleted();
    });
  }
};

}  // namespace stdgmrf::sql
