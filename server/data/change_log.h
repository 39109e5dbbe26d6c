// Remembers how far back the latest writes reached, so that what was solved of earlier steps can be
// kept.

#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <map>
#include <mutex>
#include <optional>

namespace stdgmrf {

// Thread-safe.
class ChangeLog {
 public:
  void Note(int64_t data_revision, int64_t earliest_time) {
    constexpr size_t kMostWrites = 4096;
    const std::lock_guard lock(mutex_);
    earliest_[data_revision] = earliest_time;
    if (earliest_.size() > kMostWrites) earliest_.erase(earliest_.begin());
  }

  // The earliest time at which two revisions may differ, or the largest time if they are one. Empty
  // if that is not known, as after a deletion.
  std::optional<int64_t> EarliestBetween(int64_t older, int64_t newer) const {
    int64_t earliest = std::numeric_limits<int64_t>::max();
    const std::lock_guard lock(mutex_);
    auto found = earliest_.upper_bound(older);
    for (int64_t revision = older + 1; revision <= newer; ++revision, ++found) {
      if (found == earliest_.end() || found->first != revision) return std::nullopt;
      earliest = std::min(earliest, found->second);
    }
    return earliest;
  }

 private:
  mutable std::mutex mutex_;
  std::map<int64_t, int64_t> earliest_;
};

}  // namespace stdgmrf
