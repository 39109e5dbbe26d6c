// The interface of a correction: something that training fits, and that then adjusts every answer.
//
// The exact posterior is Gaussian, and its likelihood looks one step ahead. A correction mends one
// way in which real networks differ from that. To add one, derive from Correction in a folder of
// its own, and list it in corrections.cc. It is then fitted, applied, stored and open to ablation.
//
// An answer must not depend on the span of steps that was solved. So a correction estimates nothing
// from a span as a whole. It uses what it fitted, and the steps within kNearbySteps or its
// lookback.

#pragma once

#include <functional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/archive.h"
#include "core/model/dynamics.h"
#include "core/model/estimates.h"

namespace stdgmrf {

// The model behind some estimates. All must outlive it.
struct SolvedModel {
  const ModelOptions& options() const { return architecture.options(); }

  const Architecture& architecture;
  const Encoding& encoding;
  std::span<const double> parameters;
  std::span<const double> level_variance;  // Each node's doubt about a level that it borrowed.
  int backcast_steps = 0;                  // Before the record starts.
  bool continues = false;                  // Whether the record has later readings.
};

enum class FitUse {
  kGapsOnly,       // Does without the live edge and forecasts, which cost most.
  kStoredVersion,  // Keeps the answers that it gave, except that far forecasts settle.
  kServing
};

class Corrections;

// How a fit stands to the readings that training hides. All must outlive it.
struct HoldOut {
  // If the parameters and the record both lack those readings: the record with them.
  const Readings* truth = nullptr;
  // Otherwise the corrections of such a fit, if there was one. They pass on what it showed.
  const Corrections* tried = nullptr;
};

// What all corrections are fitted on. All must outlive it.
struct TrainingRecord {
  const SolvedModel& model;
  FitUse use;
  const Readings& readings;  // The sound ones.
  // Their estimates, with the corrections before this one. It applies those on the first call.
  std::function<Estimates&()> estimates;
  // The estimates from other readings, as the chain gives them with those corrections.
  std::function<absl::StatusOr<Estimates>(const Readings&)> solve;
  const LearnedDynamics& dynamics;  // As forecasts have them.
  std::span<const double> gains;    // Of each node's readings; see infer/context.h.
  std::function<absl::Status()> check_stop;
  HoldOut hold_out;
  double sd_factor = 1;  // By which the parameters were widened, after the hold-out.
};

// Immutable once it is fitted or loaded. As constructed, it corrects nothing.
class Correction {
 public:
  virtual ~Correction() = default;

  virtual absl::Status Fit(const TrainingRecord& record) = 0;
  virtual void Apply(const SolvedModel& model, Estimates& estimates) const = 0;
  virtual void Transfer(Archive& archive) = 0;

  // For nodes that were added since training, and so have no readings in it.
  virtual void AddNodes(int /*count*/) {}
  // How many steps before the record's last reading it reads, if those are more than the nearby
  // ones.
  virtual int lookback() const { return 0; }
};

}  // namespace stdgmrf
