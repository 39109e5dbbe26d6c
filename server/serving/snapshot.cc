#include "server/serving/snapshot.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

v1::WindowStatus::QuantityCounts CountsOf(const Snapshot& snapshot, int quantity) {
  constexpr int kRecentSteps = 3;
  const ModelSpec& spec = *snapshot.revision.spec;
  const StepSpan span = snapshot.span;
  const QuantityPosterior own = snapshot.Of(quantity);
  const std::vector<int>& unread =
      snapshot.revision.version->fit.Of(own.first_component())->encoding.unread;
  v1::WindowStatus::QuantityCounts counts;
  counts.set_quantity(spec.QuantityName(quantity));
  for (int node = 0; node < spec.network->nodes(); ++node) {
    // A site that has no instrument for a further quantity is not silent.
    bool silent = !spec.IsRetired(node, span.last) &&
                  (quantity == 0 || !std::ranges::binary_search(unread, node));
    bool flagged = false;
    for (int64_t step = std::max(span.first, span.last - kRecentSteps + 1); step <= span.last;
         ++step) {
      const size_t cell = snapshot.SensorCell(step, node);
      silent = silent && std::isnan(snapshot.observed[quantity].value[cell]);
      flagged = flagged || own.first().faults[cell] != Fault::kNone;
    }
    counts.set_silent_count(counts.silent_count() + (silent ? 1 : 0));
    counts.set_flagged_count(counts.flagged_count() + (flagged ? 1 : 0));
  }
  return counts;
}

}  // namespace

v1::WindowStatus Snapshot::Summarise() const {
  v1::WindowStatus status;
  *status.mutable_solve_time() = ToTimestamp(load_time);
  status.set_data_revision(revision.extent.data_revision);
  for (const int quantity : revision.TrainedQuantities()) {
    const auto& counts = *status.add_quantities() = CountsOf(*this, quantity);
    if (quantity > 0) continue;
    status.set_silent_count(counts.silent_count());
    status.set_flagged_count(counts.flagged_count());
  }
  return status;
}

}  // namespace stdgmrf
