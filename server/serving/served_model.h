// One model in the running server: its stored state, and the answers solved from it.

#pragma once

#include <atomic>
#include <limits>
#include <memory>
#include <utility>

#include "server/serving/snapshot_source.h"

namespace stdgmrf {

// Thread-safe. A crash costs only the snapshots, and a training under way.
struct ServedModel {
  static constexpr int64_t kNever = std::numeric_limits<int64_t>::min();

  ServedModel(std::shared_ptr<ModelRecord> model_record, const JobRunner& jobs)
      : record(std::move(model_record)), snapshots(*record, jobs) {}

  // Makes work under way, and all later work, fail with `reason`, and ends the watches.
  void Close(absl::Status reason) {
    record->Close(std::move(reason));
    snapshots.NotifyListeners();
  }

  const std::shared_ptr<ModelRecord> record;  // Shared with its trainings.
  SnapshotSource snapshots;
  std::atomic<int64_t> asked_time = kNever;  // Of the last call about it.
};

}  // namespace stdgmrf
