#include "core/infer/reviewed_solve.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/status_macros.h"
#include "core/corrections/volatility/volatility.h"
#include "core/infer/censoring.h"
#include "core/infer/tail_update.h"
#include "core/screen/review.h"
#include "core/solve/forward_run.h"

namespace stdgmrf {
namespace {

// The second finds the spikes that larger ones had masked.
constexpr int kReviews = 2;
constexpr int kMostCensoringRounds = 20;

// They keep their values, so that a later solve can tell whether they have changed.
void SetFaultsAside(Posterior& posterior) {
  for (size_t cell = 0; cell < posterior.faults.size(); ++cell) {
    if (posterior.faults[cell] != Fault::kNone)
      posterior.inputs.readings[cell].variance = CellReading::kMissing;
  }
}

// Solves the steps of a posterior that have readings, again and again as its faults change. Each
// solve starts from the last one's first batch.
class RepeatedSolve {
 public:
  RepeatedSolve(Backend& backend, const Architecture& architecture, int steps, Posterior& posterior)
      : posterior_(posterior),
        seed_(architecture.options().seed),
        all_(posterior.inputs.readings),
        device_inputs_(backend, posterior.inputs.Stretch(0, steps)),
        solver_(MakeSmoother(backend, architecture, steps)),
        censoring_(posterior.inputs) {
    if (posterior.moments.mean.empty()) return;
    std::vector<float> lanes(solver_->solution().size());
    for (size_t cell = 0; cell < lanes.size() / kLanes; ++cell)
      lanes[cell * kLanes] = posterior.moments.mean[cell];
    solver_->solution().Upload(lanes);
  }

  Smoother& solver() { return *solver_; }
  SolvedMoments& solved() { return solved_; }

  // Without the readings that are faults now. The limits are settled first, with one batch of
  // samples.
  absl::Status Solve(int samples, const CgOptions& options) {
    posterior_.inputs.readings = all_;
    SetFaultsAside(posterior_);
    for (int round = 0; !censoring_.empty() && round < kMostCensoringRounds; ++round) {
      Prepare();
      RETURN_IF_ERROR(SolveAgain(kSampleLanes, options));
      if (censoring_.Update(posterior_.inputs.readings, posterior_.noise_sd, posterior_.nodes,
                            solved_))
        break;
    }
    Prepare();
    return SolveAgain(samples, options);
  }

  // With the readings of the last solve.
  absl::Status SolveAgain(int samples, const CgOptions& options) {
    const int earlier_iterations = solved_.report.iterations;
    ASSIGN_OR_RETURN(solved_, solver_->SolveMoments(samples, seed_, options));
    solved_.report.iterations += earlier_iterations;
    return absl::OkStatus();
  }

 private:
  void Prepare() {
    std::vector<CellReading> used = censoring_.Substitute(posterior_.inputs.readings);
    device_inputs_.readings.Upload(std::span(used).first(device_inputs_.readings.size()));
    if (!censoring_.empty()) posterior_.pseudo_readings = std::move(used);
    solver_->Prepare(posterior_.parameters, device_inputs_);
  }

  Posterior& posterior_;
  const uint32_t seed_;
  const std::vector<CellReading> all_;
  DeviceInputs device_inputs_;
  const std::unique_ptr<Smoother> solver_;
  Censoring censoring_;
  SolvedMoments solved_;
};

class ReviewedSolve {
 public:
  ReviewedSolve(Backend& backend, const Architecture& architecture, const ChainFit& chain,
                const StopRequest& stop)
      : backend_(backend), architecture_(architecture), chain_(chain), stop_(stop) {}

  // Fills in the moments, and reviews the faults from step `first_reviewed` on.
  absl::Status Run(const Readings& readings, int samples, int first_reviewed,
                   Posterior& posterior) const {
    const ModelOptions& options = architecture_.options();
    const int read = readings.steps - ForecastSteps(architecture_, readings);
    RepeatedSolve repeated(backend_, architecture_, read, posterior);
    SolvedMoments& solved = repeated.solved();
    CgOptions cg = {.refines = !options.rough, .usual_samples = chain_.samples, .stop = stop_};
    if (options.rough) {
      // A tolerance bounds the root of the summed squares of all the cells' errors.
      cg.mean_tolerance *= std::sqrt(static_cast<double>(posterior.Cell(read, 0)));
      cg.sample_tolerance = std::max(cg.sample_tolerance, cg.mean_tolerance);
    }
    // A review will probably clear some suspects, and needs the means only roughly. Limits need
    // them in full.
    const bool expects_change =
        posterior.inputs.relations.empty() &&
        std::ranges::count(posterior.faults, Fault::kNone) < std::ssize(posterior.faults);
    CgOptions to_review = cg;
    if (expects_change) {
      to_review.mean_tolerance = cg.sample_tolerance;
      to_review.refines = false;
    }

    bool settled = false;
    for (int review = 0;
         options.screens() && options.Uses(rules::kReview) && review < kReviews && !settled;
         ++review) {
      RETURN_IF_ERROR(repeated.Solve(kSampleLanes, to_review));
      posterior.moments = solved;
      settled = !Review(readings, first_reviewed, posterior);
    }
    const int wanted =
        samples == kEnoughSamples ? SamplesToTake(solved.samples_needed, cg) : samples;
    if (!settled) {
      RETURN_IF_ERROR(repeated.Solve(samples, cg));
    } else if (expects_change || (!repeated.solver().exact() && wanted != kSampleLanes)) {
      RETURN_IF_ERROR(repeated.SolveAgain(samples, cg));
    }
    if (read < readings.steps) {
      RETURN_IF_ERROR(RunForward(architecture_, posterior.parameters, posterior.inputs,
                                 repeated.solver(), stop_, solved));
    }
    posterior.report = solved.report;
    posterior.samples = solved.samples;
    posterior.samples_needed = solved.samples_needed;
    posterior.moments = std::move(solved);
    return absl::OkStatus();
  }

 private:
  // Returns whether any fault changed.
  bool Review(const Readings& readings, int first_reviewed, Posterior& posterior) const {
    // The steps that are left to the forward run have no reading to judge.
    posterior.moments.mean.resize(posterior.Cell(readings.steps, 0));
    posterior.volatility = chain_.corrections.Get<Volatility>(architecture_.options())
                               .Factors(architecture_, posterior);
    std::vector<Fault> faults =
        ReviewFaults(architecture_.network().spatial(), chain_.screen.suspects,
                     chain_.screen.spike_residual, readings, posterior, posterior.faults);
    std::copy_n(posterior.faults.begin(), readings.Index(first_reviewed, 0), faults.begin());
    faults.swap(posterior.faults);
    return faults != posterior.faults;
  }

  Backend& backend_;
  const Architecture& architecture_;
  const ChainFit& chain_;
  const StopRequest& stop_;
};

}  // namespace

absl::Status SolveAndReviewFaults(Backend& backend, const Architecture& architecture,
                                  const ChainFit& chain, const Readings& readings,
                                  const StopRequest& stop, const Posterior* earlier,
                                  Posterior& posterior) {
  const ReviewedSolve solve(backend, architecture, chain, stop);
  const ModelOptions& options = architecture.options();
  if (posterior.backcast_steps > 0) {
    // A question about the steps before the record must not change the record's own estimates. So
    // those come from a solve that starts with it.
    const int begin = posterior.backcast_steps;
    Posterior record = UnsolvedTail(posterior, begin);
    RETURN_IF_ERROR(solve.Run(readings.Last(readings.steps - begin), options.samples, 0, record));
    Posterior backcast = UnsolvedTail(posterior, 0);
    RETURN_IF_ERROR(solve.Run(readings, options.samples, 0, backcast));
    record.report.Add(backcast.report);
    Splice(backcast, record, {begin, begin}, posterior);
    return absl::OkStatus();
  }
  if (earlier != nullptr) {
    // With the same samples, the two differ only by what has changed.
    const auto solve_tail = [&](const Readings& latest, int first_reviewed, Posterior& tail) {
      return solve.Run(latest, earlier->samples, first_reviewed, tail);
    };
    ASSIGN_OR_RETURN(const bool updated,
                     UpdateTail(*earlier, readings, options.lags(), solve_tail, posterior));
    if (updated) return absl::OkStatus();
  }
  return solve.Run(readings, options.samples, 0, posterior);
}

absl::Status FinishReview(Posterior& posterior) {
  const auto finite = [](float value) { return std::isfinite(value); };
  if (!std::ranges::all_of(posterior.moments.mean, finite) ||
      !std::ranges::all_of(posterior.moments.variance, finite)) {
    return absl::InternalError(
        "the estimates are not finite; look for absurd readings, and train the model again");
  }
  SetFaultsAside(posterior);
  posterior.volatility.assign(posterior.moments.mean.size(), 1);
  return absl::OkStatus();
}

}  // namespace stdgmrf
