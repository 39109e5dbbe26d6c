#include "core/corrections/experts/gate.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/corrections/experts/gate_signs.h"
#include "core/stats/calibrator.h"
#include "core/stats/quantiles.h"
#include "core/stats/ridge.h"

namespace stdgmrf {
namespace {

// The Gaussian on the standardised scale that has the blend's mean and sd.
Gaussian Blended(const Case& cell, const Signs& signs, const PerExpert& weights, double sd_factor) {
  const ValueTransform& transform = cell.transform;
  const double sd = cell.solved.sd * sd_factor * signs.SdFactor(weights);
  return {transform.Recentered(cell.solved,
                               signs.model.mean + signs.model.sd * signs.Shift(weights), sd),
          sd};
}

struct Example {
  const HiddenCase* cell;
  Signs signs;
  double target;  // The reading, as a shift.
  double weight = 1;
};

// Users judge by the error in the readings' unit, in which a few large sensors would decide alone.
// So a node counts in proportion to its usual sd and not to its square, and only up to a limit. An
// error also counts for a little less where the model expects a large one.
std::vector<Example> ExamplesOf(std::span<const HiddenCase> cases, Gate::Question question) {
  // Of the median sd. A forecast's gate sees too little weather to favour any node.
  const double largest = question == Gate::Question::kForecast ? 1 : 20;
  std::vector<Example> examples;
  std::vector<double> sds;
  std::vector<PairedMoments> by_node;
  for (const HiddenCase& cell : cases) {
    const std::optional<Signs> signs = Signs::Of(cell);
    if (!signs) continue;
    examples.push_back({&cell, *signs, (cell.reading - signs->model.mean) / signs->model.sd});
    by_node.resize(std::max<size_t>(by_node.size(), cell.node + 1));
    by_node[cell.node].Add(signs->model.sd);
  }
  if (examples.empty()) return examples;
  for (const PairedMoments& node : by_node) {
    if (node.count > 0) sds.push_back(node.x_mean);
  }
  const double median = Quantile(std::move(sds), 0.5);
  for (Example& example : examples) {
    const double usual = by_node[example.cell->node].x_mean;
    const double ratio = example.signs.model.sd / usual;
    example.weight =
        std::min(usual / median, largest) * ratio * ratio / std::pow(std::hypot(1, ratio), 1.5);
  }
  return examples;
}

// The share of the nodes that the model's error is spread over, as Kish counts it. A fit to the
// errors of a few has seen that much less.
double EffectiveShare(std::span<const Example> examples) {
  std::vector<double> losses;
  for (const Example& example : examples) {
    losses.resize(std::max<size_t>(losses.size(), example.cell->node + 1));
    losses[example.cell->node] += example.weight * example.target * example.target;
  }
  const auto all = Eigen::ArrayXd::Map(losses.data(), std::ssize(losses));
  return (all.sum() * all.sum() + 1e-100) /
         (all.square().sum() * static_cast<double>((all > 0).count()) + 1e-100);
}

// Minimises draws · log(squared error) + |logits - prior|², by Gauss-Newton steps.
Logits FitLogits(std::span<const Example> examples, double draws, const Logits& prior) {
  constexpr int kMostSteps = 12;
  constexpr double kSettled = 0.2;
  constexpr double kHeld = 1e6;
  Logits penalties = Logits::Ones();
  penalties.segment<kOthers>(kDistanceLogits).setConstant(4);
  penalties.segment<2>(kDoubtLogit).setConstant(2);
  penalties.segment<2>(kHeightLogits).setConstant(0.25);
  // With p under 1, a vague expert would pull the harder the vaguer it is.
  Logits lowest = Logits::Constant(-HUGE_VAL);
  lowest.tail<4>() << 1, 0, 0, 0;
  Eigen::MatrixXd gradients(kLogits, examples.size());
  Eigen::VectorXd errors(examples.size());
  const auto linearise = [&](const Logits& logits) {
    for (Eigen::Index i = 0; const Example& example : examples) {
      const PerExpert weights = example.signs.Weights(logits);
      const double root = std::sqrt(example.weight);
      gradients.col(i) = root * example.signs.Gradient(weights);
      errors[i++] = root * (example.target - example.signs.Shift(weights));
    }
    return draws * std::log(errors.squaredNorm() + 1e-100) +
           penalties.dot((logits - prior).cwiseAbs2());
  };
  Logits best = prior;
  double least = linearise(best);
  Logits move;
  for (int step = 0, failures = 0; step < kMostSteps; ++step) {
    const double unit = errors.squaredNorm() / draws + 1e-100;
    if (failures == 0) {
      const Ridge ridge(gradients, errors);
      move = ridge.Solve(unit * penalties, prior - best);
      // Those that would pass their bound are held at it, and the others solved for again.
      const auto held = (best + move).array() < lowest.array();
      move = ridge.Solve(Logits(unit * held.select(kHeld, penalties)),
                         Logits(held.select(lowest, prior) - best));
      move = move.cwiseMax(lowest - best);
    } else {
      move /= 3;
    }
    const double loss = linearise(best + move);
    failures = loss < least ? 0 : failures + 1;
    if (failures > 0) continue;
    best += move;
    if (std::exchange(least, loss) - loss < kSettled) break;
  }
  return best;
}

// Unless the readings say otherwise, the model counts as much as the others together.
Logits UsualLogits(Gate::Question question) {
  Logits logits = Logits::Zero();
  logits.segment<kOthers>(kLevelLogits).setConstant(-1.4);
  logits.segment<2>(kDoubtLogit) << 1.5, 1;
  // A peak is more likely to last through a gap than through a forecast.
  if (question == Gate::Question::kForecast)
    logits[kLevelLogits + kLine - 1] += 0.5;
  else
    logits.segment<2>(kHeightLogits) << 8, 6;
  return logits;
}

double FitSdFactor(std::span<const Example> examples, const Logits& logits, double draws,
                   Gate::Question question) {
  Calibrator blended;
  Calibrator alone;
  for (const auto& [cell, signs, target, weight] : examples) {
    blended.Add(
        cell->transform.MissInSd(Blended(*cell, signs, signs.Weights(logits), 1), cell->reading));
    alone.Add(cell->transform.MissInSd(cell->solved, cell->reading));
  }
  // Readings at a floor miss by nothing, and can be nine in ten.
  constexpr double kLeast = 0.05;
  // The parameters and the experts have seen the readings that a replay hides.
  constexpr double kInSampleInflation = 1.08;
  const bool at_edge = question == Gate::Question::kEdge;
  const double factor = (blended.Factor() + kLeast) / ((at_edge ? 1 : alone.Factor()) + kLeast);
  return std::pow(std::clamp(factor, 0.3, 3.0), draws / (draws + 5)) *
         (at_edge ? kInSampleInflation : 1);
}

}  // namespace

Gate::Gate(Question question, std::span<const HiddenCase> cases, double draws, const Gate* prior) {
  constexpr size_t kFewestCases = 10;
  const std::vector<Example> examples = ExamplesOf(cases, question);
  if (examples.size() < kFewestCases) return;
  Logits start = UsualLogits(question);
  if (prior != nullptr && prior->fitted()) start = Logits::Map(prior->logits_.data());
  // The blocks hidden for gaps lie apart in time, and so are separate draws even at one node.
  const double share = question == Question::kGap ? 1 : EffectiveShare(examples);
  const Logits logits = FitLogits(examples, draws * share, start).cwiseMax(-50).cwiseMin(50);
  if (!logits.allFinite()) return;
  logits_.assign(logits.begin(), logits.end());
  sd_factor_ = FitSdFactor(examples, logits, draws, question);
}

Gaussian Gate::Blend(const Case& cell) const {
  const std::optional<Signs> signs = fitted() ? Signs::Of(cell) : std::nullopt;
  if (!signs) return cell.solved;
  const Gaussian blended =
      Blended(cell, *signs, signs->Weights(Logits::Map(logits_.data())), sd_factor_);
  return std::isfinite(blended.mean + blended.sd) ? blended : cell.solved;
}

void Gate::Transfer(Archive& archive) {
  archive.Numbers("logits", logits_, {-50, 50});
  if (fitted()) archive.Number("sd_factor", sd_factor_, {0.01, 100});
  archive.Require(!fitted() || logits_.size() == kLogits);
}

}  // namespace stdgmrf
