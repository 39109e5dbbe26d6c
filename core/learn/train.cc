#include "core/learn/train.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "base/status_macros.h"
#include "core/learn/calibration.h"
#include "core/learn/corrections.h"
#include "core/learn/elbo_trainer.h"
#include "core/learn/held_out.h"
#include "core/learn/likelihood_trainer.h"
#include "core/model/unread_sensors.h"

namespace stdgmrf {
namespace {

// With fewer hidden readings than this, a score is mostly luck. With more nodes, holding a second
// solver costs too much memory.
constexpr size_t kFewestHeldOut = 100;
constexpr int kMostNodesForSelection = 5000;
constexpr uint32_t kCalibrationFolds = 6;

// Selection starts with strong shrinkage, and tries loosening one family after another. Where that
// does not help, the family may be fitting noise, so it tries tightening.
struct Trial {
  Family family;
  double looser;
  double tighter = 1;
};
constexpr double kLeastGain = 0.01;  // A smaller one is as likely luck.
constexpr PriorScales kStartingPriorScales = {1, 0.35, 2, 0.2, 1.5, 0.001, 1};
constexpr std::array kTrials = {Trial{Family::kLaterLags, 1000},
                                Trial{Family::kTemporalEdge, 3, 0.15}, Trial{Family::kSensor, 4},
                                Trial{Family::kCycle, 3, 0.1}};

// A stage's share of the iterations, and what multiplies its learning rates.
struct Phase {
  double share;
  double pace;
};
constexpr Phase kFirstPhase = {0.36, 2.5};
constexpr Phase kTrialPhase = {0.1, 1.5};
constexpr Phase kWarmPhase = {0.2, 1};
constexpr double kLastPace = 0.7;

int DefaultIterations(const Network& network, const ModelOptions& options, int64_t steps) {
  if (options.trainer == TrainerKind::kElbo) return 2000;
  // A stretch of a wider network has fewer steps, so it says less about each edge's own weights.
  const int nodes = network.nodes();
  const bool noisy = !options.plain && nodes <= Architecture::kMostNodesForLearnedWeights &&
                     steps > LongestStretch(nodes, options.lags());
  return noisy ? std::clamp(2 * nodes, 250, 400) : 250;
}

// The stages of one training, which leave their result in `fit`.
class Training {
 public:
  Training(Backend& backend, const Network& network, const ModelOptions& options,
           const Readings& readings, const TrainingProgress& progress, Fit& fit)
      : backend_(backend),
        architecture_(network, options, fit.encoding),
        options_(options),
        readings_(readings),
        progress_(progress),
        fit_(fit),
        frozen_(FrozenParameters(architecture_, fit.encoding.unread)) {
    const bool elbo = options.trainer == TrainerKind::kElbo;
    total_ = planned_ = options.iterations > 0
                            ? options.iterations
                            : DefaultIterations(network, options, fit.encoding.steps);
    pace_ = elbo ? 0.5 : 1;
  }

  absl::Status RunCold(const Inputs& inputs) {
    parameters_ = architecture_.layout().Initial();
    fit_.prior_scales = kStartingPriorScales;
    if (!options_.plain && architecture_.network().nodes() <= kMostNodesForSelection) {
      RETURN_IF_ERROR(Select(inputs));
    }
    RETURN_IF_ERROR(AdvanceToTheEnd(inputs, done_ > 0 ? kLastPace : 1));
    if (!unseen_.empty()) RETURN_IF_ERROR(Calibrate(inputs));
    return Finish();
  }

  absl::Status RunWarm(const Inputs& inputs) {
    ASSIGN_OR_RETURN(parameters_, architecture_.layout().Flatten(fit_.parameters));
    architecture_.Widen(1 / fit_.sd_factor, parameters_);
    total_ = std::max(1, Iterations(kWarmPhase));
    RETURN_IF_ERROR(AdvanceToTheEnd(inputs, kWarmPhase.pace));
    return Finish();
  }

 private:
  std::unique_ptr<Trainer> MakeTrainer(const Inputs& inputs) const {
    if (options_.trainer == TrainerKind::kElbo) {
      return std::make_unique<ElboTrainer>(backend_, architecture_, inputs, options_,
                                           fit_.encoding.typical_change);
    }
    return std::make_unique<LikelihoodTrainer>(backend_, architecture_, inputs, options_.seed,
                                               options_.per_step);
  }

  int Iterations(Phase phase) const { return static_cast<int>(phase.share * planned_); }

  absl::Status Report() const { return progress_ ? progress_(done_, total_) : absl::OkStatus(); }

  absl::Status Advance(Trainer& trainer, int iterations, double pace,
                       const PriorScales& prior_scales, std::vector<double>& parameters) {
    return trainer.Run(
        {iterations, pace * pace_, prior_scales, frozen_}, [this] { return ++done_, Report(); },
        parameters);
  }

  StopRequest Stop() const {
    return [this] { return !Report().ok(); };
  }

  // Makes the fit one that could serve: the present parameters, with their corrections.
  absl::Status UpdateFit(const Readings& readings) {
    fit_.parameters = architecture_.layout().Name(parameters_);
    ASSIGN_OR_RETURN(fit_.corrections, FitCorrections(backend_, architecture_.network(), options_,
                                                      fit_, readings, Stop()));
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<Prediction>> PredictHidden(const CellMask& hidden) const {
    return Predict(backend_, architecture_.network(), options_, fit_, readings_, hidden, Stop());
  }

  // Chooses the shrinkage on readings that it hides from itself.
  absl::Status Select(Inputs inputs) {
    HeldOutBlocks held_out(backend_, architecture_, inputs, Stop());
    if (held_out.hidden().Count() < kFewestHeldOut) return absl::OkStatus();
    // Tightening comes on top of the plan, so that the last phase keeps its length.
    for (const Trial& trial : kTrials) total_ += trial.tighter == 1 ? 0 : Iterations(kTrialPhase);
    const std::unique_ptr<Trainer> trainer = MakeTrainer(inputs);
    const auto try_out = [&](Phase phase, const PriorScales& prior_scales,
                             std::vector<double>& parameters) -> absl::StatusOr<double> {
      RETURN_IF_ERROR(Advance(*trainer, Iterations(phase), phase.pace, prior_scales, parameters));
      return held_out.Error(parameters);
    };
    ASSIGN_OR_RETURN(double least, try_out(kFirstPhase, fit_.prior_scales, parameters_));
    const auto adopts = [&](Family family, double factor) -> absl::StatusOr<bool> {
      PriorScales prior_scales = fit_.prior_scales;
      prior_scales[static_cast<int>(family)] *= factor;
      std::vector<double> candidate = parameters_;
      ASSIGN_OR_RETURN(const double error, try_out(kTrialPhase, prior_scales, candidate));
      if (error >= (1 - kLeastGain) * least) return false;
      least = error;
      fit_.prior_scales = prior_scales;
      parameters_ = std::move(candidate);
      return true;
    };
    for (const auto& [family, looser, tighter] : kTrials) {
      ASSIGN_OR_RETURN(const bool loosened, adopts(family, looser));
      if (tighter == 1) continue;
      if (loosened) {
        done_ += Iterations(kTrialPhase);
      } else {
        RETURN_IF_ERROR(adopts(family, tighter).status());
      }
    }
    brief_ = held_out.is_brief();
    RETURN_IF_ERROR(UpdateFit(Without(held_out.hidden(), readings_)));
    ASSIGN_OR_RETURN(unseen_, PredictHidden(held_out.hidden()));
    return absl::OkStatus();
  }

  absl::Status Calibrate(const Inputs& inputs) {
    std::vector<Prediction> seen;
    std::vector<Prediction> everywhere;
    if (brief_) RETURN_IF_ERROR(UpdateFit(readings_));
    for (uint32_t fold = 0; brief_ && fold < kCalibrationFolds; ++fold) {
      ASSIGN_OR_RETURN(const std::vector<Prediction> predictions,
                       PredictHidden(ChooseHeldOutCells(PresentCells(inputs),
                                                        architecture_.network().nodes(), fold)));
      if (fold == 0) seen = predictions;
      everywhere.insert(everywhere.end(), predictions.begin(), predictions.end());
    }
    fit_.sd_factor = brief_ ? SdFactor(unseen_, seen, everywhere) : SdFactor(unseen_);
    fit_.score = ScoreOf(unseen_, fit_.sd_factor);
    return absl::OkStatus();
  }

  absl::Status AdvanceToTheEnd(const Inputs& inputs, double pace) {
    return Advance(*MakeTrainer(inputs), total_ - done_, pace, fit_.prior_scales, parameters_);
  }

  absl::Status Finish() {
    architecture_.Widen(fit_.sd_factor, parameters_);
    return UpdateFit(readings_);
  }

  Backend& backend_;
  const Architecture architecture_;
  const ModelOptions& options_;
  const Readings& readings_;  // With their suspects, which the inputs lack.
  const TrainingProgress& progress_;
  Fit& fit_;
  const std::vector<bool> frozen_;
  std::vector<double> parameters_;
  std::vector<Prediction> unseen_;  // Of the held-out blocks, at the end of selection.
  bool brief_ = false;
  double pace_;
  int planned_;
  int total_;
  int done_ = 0;
};

// Whether parameters learned under `old` still mean much the same, and whether the readings that
// chose their shrinkage are still most of the present ones.
bool StillFits(const Encoding& old, const Encoding& now) {
  const auto same_name = [](const CovariateRange& a, const CovariateRange& b) {
    return a.name == b.name;
  };
  const int64_t overlap = old.first_step + old.steps - std::max(old.first_step, now.first_step);
  const auto alike = [](double a, double b) { return a < 1.5 * b && b < 1.5 * a; };
  return 2 * overlap > now.steps && old.transform.kind == now.transform.kind &&
         old.transform.non_negative == now.transform.non_negative &&
         old.cycle_periods == now.cycle_periods &&
         std::ranges::equal(old.covariates, now.covariates, same_name) &&
         std::abs(old.transform.center - now.transform.center) < old.transform.scale / 2 &&
         alike(old.transform.scale, now.transform.scale) &&
         alike(old.typical_change, now.typical_change);
}

}  // namespace

absl::StatusOr<Fit> Train(Backend& backend, const Network& network, const ModelOptions& options,
                          const Readings& readings, const TrainingProgress& progress,
                          const Fit* start) {
  readings.CheckShape(network.sensors());
  std::optional<Readings> screened;
  if (options.screens()) screened = WithoutSuspects(network, readings);
  const Readings& sound = screened ? *screened : readings;
  Fit fit;
  ASSIGN_OR_RETURN(fit.encoding, ChooseEncoding(network, options, sound));
  const bool warm =
      start != nullptr && !options.per_step && StillFits(start->encoding, fit.encoding);
  if (warm) {
    std::vector<int> unread = std::move(fit.encoding.unread);
    fit = *start;
    fit.encoding.unread = std::move(unread);
    fit.score.reset();
  }
  const Inputs inputs = Encode(network, options, fit.encoding, sound);
  screened.reset();
  Training training(backend, network, options, readings, progress, fit);
  RETURN_IF_ERROR(warm ? training.RunWarm(inputs) : training.RunCold(inputs));
  return fit;
}

}  // namespace stdgmrf
