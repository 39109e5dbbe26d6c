// One watcher's view of a model. It is pulled, not pushed, so a slow watcher holds only the
// snapshot that it is part-way through, and then skips to the newest.

#pragma once

#include <deque>
#include <optional>

#include "server/query/estimate_rows.h"

namespace stdgmrf {

// For one thread at a time.
class Watch {
 public:
  // `on_news` is called from any thread, for as long as it lives, when Next may have more.
  static absl::StatusOr<Watch> Open(Registry& registry, const v1::WatchPosteriorRequest& request,
                                    const std::weak_ptr<SnapshotSource::Listener>& on_news);

  // Nothing if there is no news, and an error once the model has closed.
  absl::StatusOr<std::optional<v1::WatchPosteriorResponse>> Next();

 private:
  // Does nothing if there is no news.
  void BeginUpdate();

  std::shared_ptr<ServedModel> model_;
  v1::WatchPosteriorRequest request_;
  int steps_ = 1;
  IntervalOptions intervals_;
  // The oldest that is news. Even the first update has every change made before the watch opened.
  int64_t wanted_generation_ = 0;
  std::deque<EstimateRows> rows_;  // What is left of an update: the latest steps, and any forecast.
};

}  // namespace stdgmrf
