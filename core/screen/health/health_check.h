// Watches each sensor for a lasting disagreement with the others: an offset, a drift, a changed
// gain or a dead counter.
//
// Training finds the fault spans in its window, learns from the other readings, and stores how the
// sensors usually relate. Each revision is then checked from shortly before the training's last
// step on. So the fault spans are a function of the version and the readings, whichever span is
// solved.
//
// What becomes of a span's readings depends on its size:
//
//   gross                      They are left out, as miscalibrated or stuck.
//   zeros, which may be true   They reach no other sensor, and its own estimates stay at zero.
//   steady and clearly off     They are corrected before the model sees them. The sensor's own
//                              estimates still follow them.
//   slight or brief            They count as they are, since most such spans are real local events.
//
// Training learns from none but the last, and each version hands its spans to the next. So a fault
// that outlasts the window does not become normal. A span is seen whole, so later readings can
// change a cell from far away. Directions are not checked.

#pragma once

#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/data/fault_span.h"
#include "core/model/encoding.h"
#include "core/screen/health/peer_model.h"

namespace stdgmrf {

// What a training stores of one quantity. The initial values check nothing.
struct HealthFit {
  // The first absolute step that a check must see.
  int64_t CheckFrom() const;
  void Transfer(Archive& archive);

  std::vector<PeerModel> nodes;        // Nodes that were added since have none.
  std::vector<FaultSpan> fault_spans;  // Up to `last_step`, including those before its window.
  // Of the training's window.
  int64_t last_step = 0;
  int steps = 0;
  // Whether sound sensors read zero now and then, as counters do. A long run of zeros may then be
  // true, as of a street that is closed. So it is reported, but is not gross.
  bool rests_at_zero = false;
};

// A training's readings, as the health check leaves them.
struct HealthyReadings {
  std::vector<FaultSpan> fault_spans;
  // Without the spans that were no mere events, so that training does not take those for usual. A
  // sensor that would lose most of its steps has them corrected instead, since its usual level
  // would be forgotten.
  Readings readings;
};

// It starts from the `known` spans, the sensors that never varied, and what stands out against each
// sensor's early readings. `accepted` says whether an operator has called a span the new normal.
HealthyReadings ScreenForTraining(
    const Network& network, const ModelOptions& options, const Readings& readings,
    std::vector<FaultSpan> known = {},
    absl::FunctionRef<bool(const FaultSpan&)> accepted = [](const FaultSpan&) { return false; });

// Under the encoding that the training chose, and given the fault spans that it left out.
HealthFit FitHealth(const Network& network, const Encoding& encoding, const Readings& readings,
                    std::span<const FaultSpan> known);

// All the fault spans, by node and time: the stored ones before the readings start, and those that
// the readings show.
std::vector<FaultSpan> CheckHealth(const Network& network, const Encoding& encoding,
                                   const HealthFit& fit, const Readings& readings);

}  // namespace stdgmrf
