#include "core/train/selection.h"

#include <algorithm>
#include <array>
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

// A candidate that trains without the hidden readings, and is scored on them.
struct Trial {
  absl::Status Run(Phases& phases, Backend& backend, Phase phase, uint32_t seed) {
    return phases.Run(backend, phase, blocks->visible(), seed, candidate);
  }

  absl::Status Score(Phases& phases) {
    ASSIGN_OR_RETURN(errors, blocks->Errors(phases.backend(), *candidate.architecture,
                                            candidate.parameters, phases.Stop()));
    const Encoding& encoding = candidate.encoding;
    for (int node = 0; node < std::ssize(errors); ++node) {
      errors[node].scale =
          encoding.scales.empty() ? encoding.transform.scale : encoding.scales.nodes[node].scale;
    }
    return absl::OkStatus();
  }

  Candidate candidate;
  std::shared_ptr<const HeldOutBlocks> blocks;
  NodeErrors errors;
};

// Runs the phase for all of them at once. They are scored in turn, since that takes more memory.
absl::Status Race(Phases& phases, Phase phase, uint32_t seed, std::span<Trial> trials) {
  std::vector<absl::Status> statuses(trials.size());
  phases.backend().RunApart(static_cast<int>(trials.size()), [&](int index, Backend& backend) {
    statuses[index] = trials[index].Run(phases, backend, phase, seed);
  });
  for (const absl::Status& status : statuses) RETURN_IF_ERROR(status);
  for (Trial& trial : trials) RETURN_IF_ERROR(trial.Score(phases));
  return absl::OkStatus();
}

bool IsClearlyBetter(const Trial& challenger, const Trial& best) {
  const Gaussian gain = Gain(best.errors, challenger.errors);
  return gain.mean - kStandardErrors * gain.sd >= kLeastGain;
}

// The way back from a logarithm magnifies errors at high readings, which its likelihood hardly
// sees. So it must also beat a root on the hidden readings, in their own unit.
absl::StatusOr<Encoding> RaceLogarithm(Phases& phases, const Network& network,
                                       const ModelOptions& options, const Readings& sound,
                                       const CellMask& hidden, const Encoding& logarithm) {
  ASSIGN_OR_RETURN(const Encoding root,
                   ChooseEncoding(network, options, Without(hidden, sound), TransformKind::kSqrt));
  std::vector<Trial> trials;
  for (const Encoding* encoding : {&root, &logarithm}) {
    trials.push_back(
        {Candidate(network, options, *encoding),
         std::make_shared<HeldOutBlocks>(network.nodes(), hidden,
                                         Encode(network, options, *encoding, sound), encoding)});
    trials.back().candidate.prior_scales = PriorScalesAt(-1);
  }
  RETURN_IF_ERROR(Race(phases, kRacePhase, /*seed=*/0, trials));
  for (int node = 0; node < network.nodes(); ++node) {
    const double unit = root.TransformAt(root.first_step, node).Unbounded().Describe(0, 1, 0).sd;
    for (Trial& trial : trials)
      trial.errors[node] = {trial.errors[node].count, trial.errors[node].error / unit};
  }
  return Gain(trials[0].errors, trials[1].errors).mean >= kLeastGain ? logarithm : root;
}

absl::StatusOr<Candidate> MixShrinkage(Phases& phases, uint32_t seed, const Trial& start) {
  std::array branches = {start, start};
  auto& [tight, loose] = branches;
  tight.candidate.prior_scales = PriorScalesAt(-1);
  loose.candidate.prior_scales = PriorScalesAt(1);
  RETURN_IF_ERROR(Race(phases, kBranchPhase, seed, branches));

  const double weight = 1 / (1 + std::exp(-Gain(tight.errors, loose.errors).mean / kSoftness));
  Candidate mixed = std::move(loose.candidate);
  for (size_t i = 0; i < mixed.parameters.size(); ++i)
    mixed.parameters[i] = std::lerp(tight.candidate.parameters[i], mixed.parameters[i], weight);
  mixed.prior_scales = PriorScalesAt(2 * weight - 1);
  return mixed;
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
  for (const Phase phase : {kMainPhase, kBranchPhase, kBranchPhase}) phases.Plan(phase);
  if (options.transform == TransformKind::kAuto && encoding.transform.kind == TransformKind::kLog) {
    for (const Phase phase : {kRacePhase, kRacePhase}) phases.Plan(phase);
    ASSIGN_OR_RETURN(encoding, RaceLogarithm(phases, network, options, sound, hidden, encoding));
  }
  const std::vector<EncodingChange> changes = ChangesToTry(network, options, encoding, visible);
  for (size_t entrant = 0; entrant <= changes.size(); ++entrant) phases.Plan(kRacePhase);

  if (DoubtsOwnScales(encoding, visible))
    encoding = WithCommonScale(network, std::move(encoding), visible);
  const auto entrant = [&](Encoding chosen) {
    auto blocks = std::make_shared<HeldOutBlocks>(network.nodes(), hidden,
                                                  Encode(network, options, chosen, sound));
    Trial trial = {Candidate(network, options, std::move(chosen)), std::move(blocks)};
    trial.candidate.prior_scales = PriorScalesAt(-1);
    return trial;
  };
  // The best so far comes first. It runs beside the first challenger, and then keeps its score.
  std::vector<Trial> trials = {entrant(std::move(encoding))};
  if (changes.empty())
    RETURN_IF_ERROR(trials[0].Run(phases, phases.backend(), kRacePhase, /*seed=*/0));
  for (const EncodingChange& change : changes) {
    trials.push_back(entrant(change(trials[0].candidate.encoding)));
    RETURN_IF_ERROR(Race(phases, kRacePhase, /*seed=*/0,
                         std::span(trials).subspan(trials[0].errors.empty() ? 0 : 1)));
    trials.erase(trials.begin() + (IsClearlyBetter(trials[1], trials[0]) ? 0 : 1));
  }

  Trial& best = trials[0];
  best.candidate.prior_scales = PriorScalesAt(0);
  RETURN_IF_ERROR(best.Run(phases, phases.backend(), kMainPhase, options.seed));
  if (options.Uses(rules::kShrinkageMix)) return MixShrinkage(phases, options.seed, best);
  RETURN_IF_ERROR(best.Run(phases, phases.backend(), kBranchPhase, options.seed));
  return std::move(best.candidate);
}

}  // namespace stdgmrf
