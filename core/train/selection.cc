#include "core/train/selection.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "base/status_macros.h"
#include "core/evaluate/predictions.h"
#include "core/train/validation.h"

namespace stdgmrf {
namespace {

constexpr Phase kRacePhase = {0.12, 2};
constexpr Phase kMainPhase = {0.36, 1.5};
constexpr Phase kBranchPhase = {0.16, 1};
// A change must gain this much, beyond this many standard errors.
constexpr double kLeastGain = 0.01;
constexpr double kStandardErrors = 2;
// Where readings change this slowly, a pull toward the neighbours that the likelihood barely sees
// in one step adds up over a long gap. So the model is also tried without any.
constexpr double kSlowChange = 0.2;
// In fewer steps, a sensor's own mean and sd may be only the weather that it happened to get. So
// they must beat one scale for all.
constexpr int kShortHistory = 100;
constexpr double kLooser = 2.5;  // The branches' prior sd are this much above and below the usual.
constexpr double kSoftness = 0.025;

using EncodingChange = std::function<Encoding(Encoding)>;

bool DoubtsOwnScales(const Encoding& encoding, const Readings& visible) {
  return !encoding.scales.empty() && visible.steps < kShortHistory;
}

// The changes to try, one after another.
std::vector<EncodingChange> ChangesToTry(const Network& network, const ModelOptions& options,
                                         const Encoding& given, const Readings& visible) {
  std::vector<EncodingChange> changes;
  if (DoubtsOwnScales(given, visible))
    changes.emplace_back([given](const Encoding&) { return given; });
  // Whoever chose the layers' kind has chosen their graph.
  if (options.fixed_graph || options.temporal != TemporalKind::kDiffusion ||
      network.composites() > 0 || network.nodes() == 1)
    return changes;
  if (given.typical_change < kSlowChange && options.Uses(rules::kSlowRace)) {
    changes.emplace_back([&network](Encoding encoding) {
      encoding.graph_changes.no_temporal_edges = true;
      encoding.AttachTo(network);
      return encoding;
    });
  }
  if (!LacksGraph(network) && network.nodes() <= kMostNodesForGraphRace &&
      options.Uses(rules::kGraphRace)) {
    changes.emplace_back([&network, &visible](Encoding encoding) {
      return WithLearnedGraph(network, std::move(encoding), visible);
    });
  }
  return changes;
}

// `freedom` runs from -1, for the tight branch, to 1 for the loose one.
PriorScales PriorScalesAt(double freedom) {
  // In the order of Family.
  PriorScales scales = {1, 0.6, 2, 0.6, 0.5, 1, 0.5};
  for (const Family family : {Family::kSensor, Family::kTemporalEdge})
    scales[static_cast<int>(family)] *= std::pow(kLooser, freedom);
  return scales;
}

// Trains a candidate without the hidden readings, and scores it on them. It must outlive this.
class Trial {
 public:
  Trial(Phases& phases, const CellMask& hidden, Inputs inputs, uint32_t seed, Candidate& candidate)
      : phases_(phases),
        candidate_(candidate),
        held_out_(phases.backend(), *candidate.architecture, hidden, inputs, phases.Stop()),
        trainer_(phases.MakeTrainer(candidate, inputs, seed)) {}

  absl::Status Run(Phase phase, double freedom) {
    candidate_.prior_scales = PriorScalesAt(freedom);
    return phases_.Run(phase, *trainer_, candidate_);
  }

  absl::StatusOr<NodeErrors> ErrorsAfter(Phase phase, double freedom) {
    RETURN_IF_ERROR(Run(phase, freedom));
    ASSIGN_OR_RETURN(NodeErrors errors, held_out_.Errors(candidate_.parameters));
    for (int node = 0; node < std::ssize(errors); ++node) {
      const Encoding& encoding = candidate_.encoding;
      errors[node].scale =
          encoding.scales.empty() ? encoding.transform.scale : encoding.scales.nodes[node].scale;
    }
    return errors;
  }

 private:
  Phases& phases_;
  Candidate& candidate_;
  HeldOutBlocks held_out_;
  std::unique_ptr<Trainer> trainer_;
};

absl::Status MixShrinkage(Trial& trial, Candidate& candidate) {
  std::vector<double> other = candidate.parameters;
  ASSIGN_OR_RETURN(const NodeErrors tight, trial.ErrorsAfter(kBranchPhase, -1));
  candidate.parameters.swap(other);
  ASSIGN_OR_RETURN(const NodeErrors loose, trial.ErrorsAfter(kBranchPhase, 1));
  const double weight = 1 / (1 + std::exp(-Gain(tight, loose).mean / kSoftness));
  for (size_t i = 0; i < other.size(); ++i)
    candidate.parameters[i] = std::lerp(other[i], candidate.parameters[i], weight);
  candidate.prior_scales = PriorScalesAt(2 * weight - 1);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Candidate> UsualCandidate(const Network& network, const ModelOptions& options,
                                         const Readings& sound) {
  ASSIGN_OR_RETURN(Encoding encoding, ChooseEncoding(network, options, sound));
  // The common scale includes how the centres differ, so this tests those too.
  const auto alike = [&](const SensorScale& scale) {
    return scale.shift == 0 && std::abs(std::log2(scale.scale / encoding.transform.scale)) < 2;
  };
  if (DoubtsOwnScales(encoding, sound) && std::ranges::all_of(encoding.scales.nodes, alike))
    encoding = WithCommonScale(network, std::move(encoding), sound);
  Candidate candidate(network, options, std::move(encoding));
  candidate.prior_scales = PriorScalesAt(0);
  // Later lags can fit a short record all too well, and nothing would check them.
  candidate.prior_scales[static_cast<int>(Family::kLaterLags)] = 0.001;
  return candidate;
}

absl::StatusOr<Candidate> Select(Phases& phases, const Network& network,
                                 const ModelOptions& options, const Readings& sound,
                                 const CellMask& hidden) {
  const Readings visible = Without(hidden, sound);
  ASSIGN_OR_RETURN(Encoding encoding, ChooseEncoding(network, options, visible));
  const std::vector<EncodingChange> changes = ChangesToTry(network, options, encoding, visible);
  for (const Phase phase : {kMainPhase, kBranchPhase, kBranchPhase}) phases.Plan(phase);
  for (size_t entrant = 0; entrant <= changes.size(); ++entrant) phases.Plan(kRacePhase);

  if (DoubtsOwnScales(encoding, visible))
    encoding = WithCommonScale(network, std::move(encoding), visible);
  Candidate best(network, options, std::move(encoding));
  const auto inputs = [&](const Candidate& candidate) {
    return Encode(network, options, candidate.encoding, sound);
  };
  const auto race = [&](Candidate& candidate) -> absl::StatusOr<NodeErrors> {
    Trial trial(phases, hidden, inputs(candidate), /*seed=*/0, candidate);
    if (!changes.empty()) return trial.ErrorsAfter(kRacePhase, -1);
    RETURN_IF_ERROR(trial.Run(kRacePhase, -1));
    return NodeErrors();
  };
  ASSIGN_OR_RETURN(NodeErrors least, race(best));
  for (const EncodingChange& change : changes) {
    Candidate other(network, options, change(best.encoding));
    ASSIGN_OR_RETURN(const NodeErrors errors, race(other));
    const Gaussian gain = Gain(least, errors);
    if (gain.mean - kStandardErrors * gain.sd < kLeastGain) continue;
    least = errors;
    best = std::move(other);
  }
  Trial trial(phases, hidden, inputs(best), options.seed, best);
  RETURN_IF_ERROR(trial.Run(kMainPhase, 0));
  RETURN_IF_ERROR(options.Uses(rules::kShrinkageMix) ? MixShrinkage(trial, best)
                                                     : trial.Run(kBranchPhase, 0));
  return best;
}

}  // namespace stdgmrf
