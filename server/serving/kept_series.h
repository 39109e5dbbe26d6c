// Keeps the rows that a few sensors or places have in each tile of the past.
//
// A year of a large network is far more than its snapshots can hold, but a year of one sensor is
// small. So a chart that is asked for again, or over another range, needs no solve.

#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/serving/snapshot.h"

namespace stdgmrf {

struct SeriesTile {
  int64_t bytes() const;

  SnapshotBasis basis;             // Of the snapshot that the rows came from.
  std::string question;            // All that was asked, but for the times.
  std::vector<std::string> parts;  // Serialised responses, which cover the whole tile.
};

using SharedSeriesTile = std::shared_ptr<const SeriesTile>;

// Thread-safe. Beyond its size, it drops the tiles that were used least recently.
class KeptSeries {
 public:
  static constexpr int64_t kMostBytes = int64_t{64} << 20;

  // The one kept last that answers `question` at the `needed` steps. May be null.
  SharedSeriesTile Find(const std::string& question, StepSpan needed);
  void Keep(SharedSeriesTile tile);
  void DropIf(absl::FunctionRef<bool(const SeriesTile&)> is_useless);
  int64_t bytes() const;

 private:
  mutable std::mutex mutex_;
  std::list<SharedSeriesTile> kept_;  // The last used comes first.
  int64_t bytes_ = 0;
};

}  // namespace stdgmrf
