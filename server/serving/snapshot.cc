#include "server/serving/snapshot.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {

v1::WindowStatus Snapshot::Summarise() const {
  constexpr int kRecentSteps = 3;
  v1::WindowStatus status;
  *status.mutable_solve_time() = ToTimestamp(load_time);
  status.set_data_revision(revision.extent.data_revision);
  for (int node = 0; node < posterior.nodes; ++node) {
    bool silent = !revision.spec->IsRetired(node, span.last);
    bool flagged = false;
    for (int64_t step = std::max(span.first, span.last - kRecentSteps + 1); step <= span.last;
         ++step) {
      silent = silent && std::isnan(observed[SensorCell(step, node)]);
      flagged = flagged || posterior.faults[SensorCell(step, node)] != Fault::kNone;
    }
    status.set_silent_count(status.silent_count() + (silent ? 1 : 0));
    status.set_flagged_count(status.flagged_count() + (flagged ? 1 : 0));
  }
  return status;
}

}  // namespace stdgmrf
