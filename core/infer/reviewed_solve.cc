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

class ReviewedSolve {
 public:
  ReviewedSolve(Backend& backend, const Architecture& architecture, const ChainFit& chain,
                const StopRequest& stop)
      : backend_(backend), architecture_(architecture), chain_(chain), stop_(stop) {}

  // Fills in the moments, and reviews the faults from step `first_reviewed` on.
  absl::Status Run(const Readings& readings, int samples, int first_reviewed,
                   Posterior& posterior) const {
    const ModelOptions& options = architecture_.options();
    const std::vector<CellReading> all = posterior.inputs.readings;
    const int read = readings.steps - ForecastSteps(architecture_, readings);
    DeviceInputs device_inputs(backend_, posterior.inputs.Stretch(0, read));
    const std::unique_ptr<Smoother> solver = MakeSmoother(backend_, architecture_, read);
    CgOptions cg = {.refines = !options.rough, .usual_samples = chain_.samples, .stop = stop_};
    if (options.rough) {
      // A tolerance bounds the root of the summed squares of all the cells' errors.
      cg.mean_tolerance *= std::sqrt(static_cast<double>(posterior.Cell(read, 0)));
      cg.sample_tolerance = std::max(cg.sample_tolerance, cg.mean_tolerance);
    }
    int iterations = 0;
    SolvedMoments solved;
    Censoring censoring(posterior.inputs);
    const auto solve_once = [&](int count) -> absl::Status {
      std::vector<CellReading> used = censoring.Substitute(posterior.inputs.readings);
      device_inputs.readings.Upload(std::span(used).first(readings.Index(read, 0)));
      if (!censoring.empty()) posterior.pseudo_readings = std::move(used);
      solver->Prepare(posterior.parameters, device_inputs);
      ASSIGN_OR_RETURN(solved, solver->SolveMoments(count, options.seed, cg));
      iterations = solved.report.iterations += iterations;
      return absl::OkStatus();
    };
    // The limits are settled with one batch of samples, once for each set of faults.
    std::optional<std::vector<Fault>> settled_for;
    const auto solve = [&](int count) -> absl::Status {
      posterior.inputs.readings = all;
      SetFaultsAside(posterior);
      if (censoring.empty() || settled_for == posterior.faults) return solve_once(count);
      settled_for = posterior.faults;
      for (int round = 0; round < kMostCensoringRounds; ++round) {
        RETURN_IF_ERROR(solve_once(kSampleLanes));
        if (censoring.Update(posterior.inputs.readings, posterior.noise_sd, posterior.nodes,
                             solved))
          break;
      }
      return solve_once(count);
    };
    // Each solve starts from the last one's first batch, so a review that changes nothing is free.
    bool settled = false;
    for (int review = 0;
         options.screens() && options.Uses(rules::kReview) && review < kReviews && !settled;
         ++review) {
      RETURN_IF_ERROR(solve(kSampleLanes));
      posterior.moments = solved;
      settled = !Review(readings, first_reviewed, posterior);
    }
    if (!settled || !solver->exact()) RETURN_IF_ERROR(solve(samples));
    if (read < readings.steps) {
      RETURN_IF_ERROR(RunForward(architecture_, posterior.parameters, posterior.inputs, *solver,
                                 stop_, solved));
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
