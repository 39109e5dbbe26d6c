// The trainings of all the servers on a database, as rows that any of them may claim.
//
// A claim is a lease, which its holder must renew. Once that runs out, another replica may claim
// the training, and the first can then neither renew nor end it. So each has at most one result.
// Leases go by the database's clock. Those of a single server run out when it starts again.

#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "server/store/database.h"

namespace stdgmrf {

struct ClaimedTraining {
  Lease lease;
  ModelEntry model;
  bool requested = false;
  bool cancelled = false;
  int lapses = 0;  // How often a lease on it has run out.
};

struct TrainingReport {
  int done = 0;
  int total = 0;
  bool ended = false;
  absl::Status outcome;
  std::string description;  // Of its version, if it has made one.
};

// Thread-safe. A model's trainings run one at a time, in order.
class TrainingTable {
 public:
  explicit TrainingTable(sql::Database& database) : database_(database) {}

  // Does nothing if the model has a training already, or is no longer at this edition.
  absl::Status Schedule(ModelKey model, int64_t edition);
  // The id of a requested training that will see all the model's data. It supersedes a scheduled
  // one.
  absl::StatusOr<int64_t> Request(ModelKey model);
  // The id of a training that will give the model a version, unless it has one.
  absl::StatusOr<std::optional<int64_t>> RequestFirst(ModelKey model);
  absl::Status Cancel(ModelKey model);
  absl::StatusOr<TrainingReport> Report(int64_t training) const;
  // Those that wait for a replica.
  absl::StatusOr<int64_t> CountWaiting() const;

  // Requested ones come first.
  absl::StatusOr<std::optional<ClaimedTraining>> Claim(bool only_requested,
                                                       std::chrono::milliseconds duration);
  // Also tells the progress. CANCELLED if the training is, and ABORTED if the lease is lost.
  absl::Status Renew(Lease lease, std::chrono::milliseconds duration, int done, int total);
  // Lets another replica claim it at once.
  absl::Status Release(Lease lease);
  // A training succeeds through Store::AddVersion.
  absl::Status Fail(ModelKey model, Lease lease, int64_t time, const absl::Status& cause);

  // These two are parts of the store's transactions. Without a failure, the model's latest version
  // is the result.
  static absl::Status End(sql::Connection& writer, ModelKey model, Lease lease,
                          const std::optional<TrainingFailure>& failure);
  static absl::StatusOr<std::optional<TrainingFailure>> LastFailure(sql::Connection& reader,
                                                                    ModelKey model);

 private:
  sql::Database& database_;
};

}  // namespace stdgmrf
