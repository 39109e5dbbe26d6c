#include "core/train/coupling_fit.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/status_macros.h"
#include "core/data/neighbourhood.h"
#include "core/evaluate/predictions.h"
#include "core/infer/context.h"
#include "core/infer/joint_posterior.h"
#include "core/model/trend.h"
#include "core/stats/calibrator.h"
#include "core/stats/moments.h"
#include "core/stats/quantiles.h"
#include "core/train/chain_fit.h"
#include "core/train/likelihood_trainer.h"
#include "core/train/validation.h"

namespace stdgmrf {
namespace {

constexpr int kCouplingSteps = 150;
// A joint solve is costly, so its stretches are as short as those of a network this much larger.
constexpr int kShorterStretches = 3;
constexpr size_t kFewestJudged = 10;
constexpr double kLeastHelp = 0.005;  // Beyond one standard error.
constexpr double kLargestPower = 1.5;

// A hidden reading, as its own quantity restores it and as all do.
struct Restored {
  // What its sd would be if the joint variance were raised to this power.
  double Sd(double power) const {
    const double share = std::abs(variance_ratio - 1) < 1e-6
                             ? power
                             : (std::pow(variance_ratio, power) - 1) / (variance_ratio - 1);
    return std::sqrt(
        std::lerp(std::pow(alone.estimate.sd, 2), std::pow(joint.estimate.sd, 2), share));
  }

  Prediction alone;
  Prediction joint;
  double variance_ratio;
};

// Errors that are near in time are alike, so they are compared by runs of steps.
NodeErrors RunErrors(std::span<const Restored> all, Prediction Restored::*side) {
  std::map<std::pair<int, int64_t>, PairedMoments> runs;
  for (const Restored& cell : all) {
    const Prediction& prediction = cell.*side;
    const double error = prediction.transform.MissInSd(prediction.estimate, prediction.value) *
                         prediction.estimate.sd;
    runs[{prediction.sensor, prediction.step / kNearbySteps}].Add(error * error, error);
  }
  NodeErrors errors;
  for (const auto& [key, moments] : runs) errors.push_back(ErrorOf(moments));
  return errors;
}

double Rmse(std::span<const Restored> all, Prediction Restored::*side) {
  std::vector<Prediction> predictions;
  for (const Restored& cell : all) predictions.push_back(cell.*side);
  return ScoreOf(predictions).rmse;
}

// The own fit has seen these readings, which flatters both sides alike. So the joint intervals are
// made to hold as many as its own, which are calibrated.
double VariancePower(std::span<const Restored> all) {
  const auto usual_miss = [&](const auto& prediction_of) {
    Calibrator calibrator;
    for (const Restored& cell : all) calibrator.Add(prediction_of(cell).Residual());
    return calibrator.Factor();
  };
  const double wanted = usual_miss([](const Restored& cell) { return cell.alone; });
  double low = 0;
  double high = kLargestPower;
  for (int halving = 0; halving < 8; ++halving) {
    const double power = (low + high) / 2;
    const double miss = usual_miss([&](const Restored& cell) {
      Prediction prediction = cell.joint;
      prediction.estimate.sd = cell.Sd(power);
      return prediction;
    });
    (miss > wanted ? high : low) = power;
  }
  return low;
}

// One fit of the coupling. The arguments must outlive it.
class CouplingTrial {
 public:
  CouplingTrial(Backend& backend, const Network& network, const Quantities& quantities,
                std::span<const Readings> readings, JointFit& fit)
      : backend_(backend),
        network_(network),
        quantities_(quantities),
        readings_(readings),
        fit_(fit) {}

  absl::Status Run(const TrainingProgress& progress, const StopRequest& stop) {
    Hide();
    ASSIGN_OR_RETURN(const Inputs inputs, VisibleInputs(stop));
    RETURN_IF_ERROR(Learn(inputs, progress));
    restored_.resize(quantities_.size());
    for (const int begin : ValidationStarts(ValidatedNodes(), readings_[0].steps))
      RETURN_IF_ERROR(Restore(begin, stop));
    for (Coupling::Member& member : fit_.coupling.members) Judge(member);
    return absl::OkStatus();
  }

 private:
  int QuantityOf(int component) const { return quantities_.components()[component].quantity; }

  int ValidatedNodes() const { return kShorterStretches * network_.nodes(); }

  void Hide();
  absl::StatusOr<Inputs> VisibleInputs(const StopRequest& stop) const;
  absl::Status Learn(const Inputs& inputs, const TrainingProgress& progress);
  absl::Status Restore(int begin, const StopRequest& stop);
  void Judge(Coupling::Member& member) const;

  Backend& backend_;
  const Network& network_;
  const Quantities& quantities_;
  std::span<const Readings> readings_;
  JointFit& fit_;
  // For each quantity. A direction's two components are restored and judged together.
  std::vector<CellMask> hidden_;
  std::vector<Readings> visible_;
  std::vector<std::vector<Restored>> restored_;
};

// Each quantity takes another fold, so that they are not all hidden at once.
void CouplingTrial::Hide() {
  for (int quantity = 0; quantity < quantities_.size(); ++quantity) {
    const int first = quantities_.FirstComponent(quantity);
    const Readings sound = SoundReadings(network_, quantities_.components()[first].options,
                                         quantities_.ComponentReadings(first, readings_[quantity]));
    hidden_.push_back(
        ChooseHeldOutCells(ReadCells(sound, sound.steps), network_.nodes(), quantity));
    visible_.push_back(Without(hidden_.back(), readings_[quantity]));
  }
}

// As in any training, suspects are left out without a review. So only limits need a solve.
absl::StatusOr<Inputs> CouplingTrial::VisibleInputs(const StopRequest& stop) const {
  Inputs stacked = fit_.stack->EmptyInputs(visible_[0].first_step, visible_[0].steps);
  for (int part = 0; part < fit_.stack->parts(); ++part) {
    const int component = fit_.coupling.members[part].component;
    const auto& [quantity, options] = quantities_.components()[component];
    const Fit& fit = *fit_.Of(component);
    const Readings readings = quantities_.ComponentReadings(component, visible_[quantity]);
    Inputs inputs = SoundInputs(network_, options, fit, readings);
    if (!inputs.relations.empty()) {
      ASSIGN_OR_RETURN(const Posterior posterior,
                       SolvePosterior(backend_, network_, options, fit, readings, stop));
      inputs = posterior.SolvedInputs(0, inputs.steps);
    }
    const Architecture architecture(network_, options, fit.encoding);
    ASSIGN_OR_RETURN(const std::vector<double> parameters,
                     architecture.layout().Flatten(fit.parameters));
    fit_.stack->SetReadings(part, inputs, TrendValues(architecture, parameters, inputs), stacked);
  }
  return stacked;
}

absl::Status CouplingTrial::Learn(const Inputs& inputs, const TrainingProgress& progress) {
  const Architecture& architecture = fit_.stack->architecture();
  const std::vector<Coupling::Member>& members = fit_.coupling.members;
  // A cosine and its sine are missing together, so neither could help the other.
  std::vector<bool> of_one_quantity;
  for (size_t i = 1; i < members.size(); ++i) {
    for (size_t j = 0; j < i; ++j)
      of_one_quantity.push_back(QuantityOf(members[i].component) ==
                                QuantityOf(members[j].component));
  }
  Schedule schedule = {.iterations = kCouplingSteps, .seed = architecture.options().seed};
  for (size_t i = 0; i < fit_.coupling.parameters.size(); ++i)
    schedule.frozen.push_back(of_one_quantity[i % of_one_quantity.size()]);
  int done = 0;
  return LikelihoodTrainer(backend_, architecture, inputs)
      .Run(
          schedule, [&] { return progress ? progress(++done, kCouplingSteps) : absl::OkStatus(); },
          fit_.coupling.parameters);
}

absl::Status CouplingTrial::Restore(int begin, const StopRequest& stop) {
  const int steps = ValidationLength(ValidatedNodes(), readings_[0].steps);
  std::vector<Readings> stretch;
  stretch.reserve(visible_.size());
  for (const Readings& readings : visible_) stretch.push_back(readings.Stretch(begin, steps));
  ASSIGN_OR_RETURN(JointPosterior posterior,
                   SolveJointPosterior(backend_, network_, quantities_, fit_, stretch, stop));
  fit_.coupling.samples = std::max(fit_.coupling.samples, posterior.stacked.value().samples_needed);
  for (const Coupling::Member& member : fit_.coupling.members) {
    const int quantity = QuantityOf(member.component);
    const Readings truth =
        quantities_.ComponentReadings(member.component, readings_[quantity].Stretch(begin, steps));
    const CellMask hidden = hidden_[quantity].Stretch(begin, steps);
    Posterior& member_posterior = *posterior.components[member.component];
    const std::vector<Prediction> joint = PredictionsOf(network_, member_posterior, truth, hidden);
    const std::vector<Estimates::Joint> help = std::exchange(member_posterior.joint, {});
    const std::vector<Prediction> alone = PredictionsOf(network_, member_posterior, truth, hidden);
    for (size_t i = 0; i < joint.size(); ++i) {
      const size_t cell = member_posterior.Cell(static_cast<int>(joint[i].step - truth.first_step),
                                                joint[i].sensor);
      restored_[quantity].push_back(
          {alone[i], joint[i], help[cell].variance / member_posterior.moments.variance[cell]});
    }
  }
  return absl::OkStatus();
}

void CouplingTrial::Judge(Coupling::Member& member) const {
  const std::vector<Restored>& all = restored_[QuantityOf(member.component)];
  member.helped = false;
  if (all.size() < kFewestJudged) return;
  const Gaussian gain = Gain(RunErrors(all, &Restored::alone), RunErrors(all, &Restored::joint));
  if (gain.mean - gain.sd < kLeastHelp) return;
  member.helped = true;
  member.variance_power = VariancePower(all);
  const double alone = Rmse(all, &Restored::alone);
  member.error_ratio = alone > 0 ? Rmse(all, &Restored::joint) / alone : 1;
}

}  // namespace

bool CanCouple(const Quantities& quantities, const JointFit& fit) {
  int trained = 0;
  for (int quantity = 0; quantity < quantities.size(); ++quantity)
    trained += fit.Of(quantities.FirstComponent(quantity)) != nullptr ? 1 : 0;
  return trained > 1 && CanStack(quantities.components()[0].options);
}

absl::Status FitCoupling(Backend& backend, const Network& network, const Quantities& quantities,
                         std::span<const Readings> readings, const TrainingProgress& progress,
                         JointFit& fit) {
  fit.coupling = {};
  for (int component = 0; component < std::ssize(fit.components); ++component) {
    if (fit.Of(component) != nullptr) fit.coupling.members.push_back({component, /*helped=*/true});
  }
  RETURN_IF_ERROR(fit.Stack(network, quantities));
  // The solves before and after the steps report the progress so far, so that they can be stopped.
  int reached = 0;
  absl::Status stopped;
  const TrainingProgress report = [&](int done, int total) {
    return progress ? progress(reached = done, total) : absl::OkStatus();
  };
  const absl::Status status =
      CouplingTrial(backend, network, quantities, readings, fit).Run(report, [&] {
        return !(stopped = report(reached, kCouplingSteps)).ok();
      });
  RETURN_IF_ERROR(stopped);
  RETURN_IF_ERROR(status);
  if (std::ranges::any_of(fit.coupling.members, &Coupling::Member::helped)) return absl::OkStatus();
  fit.coupling = {};
  return fit.Stack(network, quantities);
}

}  // namespace stdgmrf
