#include "core/train/likelihood_trainer.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kCellsPerStretch = 16'000;
// At least, so that few of the steps are initial ones: in a whole stretch, and in a strand.
constexpr int kStepsPerLag = 16;
constexpr int kStrandStepsPerLag = 8;
// The parameters would come to fit the noise of so few samples, if it were never drawn again.
constexpr int kVisitsPerDraw = 16;
constexpr int kFirstCgIterations = 20;  // After a draw.
constexpr int kCgIterations = 2;
constexpr int kStepsPerMeasurement = 8;
constexpr int kStepsPerWeighing = 4;

// The first steps of a strand have no past to be predicted from. So strands overlap by that many,
// and every step is predicted once.
std::vector<Inputs> StrandsOf(const Inputs& inputs, int length, int overlap) {
  std::vector<Inputs> strands;
  for (int end = length;; end += length - overlap) {
    Inputs strand = inputs.Stretch(std::min(end, inputs.steps) - length, length);
    const bool last = end >= inputs.steps;
    if (std::ranges::any_of(strand.readings, &CellReading::present) || (last && strands.empty()))
      strands.push_back(std::move(strand));
    if (last) return strands;
  }
}

}  // namespace

int LongestStretch(int nodes, int order) {
  return std::max(kCellsPerStretch / nodes, kStepsPerLag * std::max(order, 2));
}

LikelihoodTrainer::Cut LikelihoodTrainer::CutOf(const Architecture& architecture, int steps) {
  const int nodes = architecture.network().nodes();
  const int order = architecture.order();
  const int longest = LongestStretch(nodes, order);
  const int shortest = kStrandStepsPerLag * std::max(order, 2);
  // A small history is quick enough with all the samples.
  const bool splits = !architecture.varies() && steps >= kStrands * shortest &&
                      int64_t{steps} * nodes > kCellsPerStretch / kStrands;
  if (architecture.options().per_step || (!splits && steps <= longest)) return {steps, 1};
  const int strands = splits ? kStrands : 1;
  const int predicted = std::max(longest / strands, shortest - order);
  const int count = strands * DivideRoundingUp(steps - order, strands * predicted);
  return {order + DivideRoundingUp(steps - order, count), strands};
}

LikelihoodTrainer::LikelihoodTrainer(Backend& backend, const Architecture& architecture,
                                     const Inputs& inputs, uint32_t seed)
    : LikelihoodTrainer(backend, architecture, inputs, seed, CutOf(architecture, inputs.steps)) {}

LikelihoodTrainer::LikelihoodTrainer(Backend& backend, const Architecture& architecture,
                                     const Inputs& inputs, uint32_t seed, Cut cut)
    : architecture_(architecture),
      seed_(seed),
      solver_(backend, architecture, cut.length, cut.strands),
      random_(seed) {
  const std::vector<bool> mostly_read = MostlyReadNodes(architecture.network(), inputs);
  const std::vector<Inputs> all = StrandsOf(inputs, cut.length, architecture.order());
  const int count = DivideRoundingUp(std::ssize(all), cut.strands);
  for (int index = 0; index < count; ++index) {
    // Where silent strands were left out, some others count twice.
    std::vector<Inputs> strands(cut.strands);
    for (int strand = 0; strand < cut.strands; ++strand)
      strands[strand] = all[(index * cut.strands + strand) % all.size()];
    stretches_.push_back({DeviceInputs(backend, strands),
                          count > 1 ? solver_.workspace().NewField() : FieldBuffer(),
                          StepWeights(backend, strands)});
    if (!architecture.options().plain && architecture.options().Uses(rules::kGradientMask))
      stretches_.back().device_inputs.conditions.gradient_masks =
          MakeGradientMasks(architecture.network(), strands, mostly_read);
  }
}

LikelihoodTrainer::Stretch& LikelihoodTrainer::NextStretch() {
  if (remaining_.empty()) {
    remaining_.resize(stretches_.size());
    std::iota(remaining_.begin(), remaining_.end(), 0);
  }
  std::swap(remaining_[random_() % remaining_.size()], remaining_.back());
  Stretch& stretch = stretches_[remaining_.back()];
  remaining_.pop_back();
  return stretch;
}

const float* LikelihoodTrainer::WeighSteps(Stretch& stretch) {
  if (!architecture_.options().has_volatility() ||
      !architecture_.options().Uses(rules::kStepWeights))
    return nullptr;
  if (stretch.visits % kStepsPerWeighing == 0) {
    ConjugateGradients& cg = solver_.cg();
    stretch.weights.Update(solver_.system().SquaredResiduals(cg.solution().field(), cg.spare()));
  }
  return stretch.weights.data();
}

absl::Status LikelihoodTrainer::Run(const Schedule& schedule, const StepCallback& on_step,
                                    std::span<double> parameters) {
  Adam adam(architecture_.layout(), schedule);
  ConjugateGradients& cg = solver_.cg();
  const bool swaps = stretches_.size() > 1;
  std::vector<double> gradient(parameters.size());
  for (int iteration = 0; iteration < schedule.iterations; ++iteration) {
    Stretch& stretch = NextStretch();
    if (swaps) cg.solution().CopyFrom(stretch.solution);
    if (iteration % kStepsPerMeasurement == 0) {
      solver_.Prepare(parameters, stretch.device_inputs);
    } else {
      solver_.PrepareRoughly(parameters, stretch.device_inputs);
    }
    cg.Advance({seed_, static_cast<uint32_t>(stretch.visits / kVisitsPerDraw), /*signs_only=*/true},
               stretch.visits % kVisitsPerDraw == 0 ? kFirstCgIterations : kCgIterations);
    if (swaps) stretch.solution.CopyFrom(cg.solution());

    std::ranges::fill(gradient, 0);
    solver_.system().AddGradient(parameters, cg.solution().field(), cg.spare(), false, gradient,
                                 WeighSteps(stretch));
    ++stretch.visits;
    RETURN_IF_ERROR(solver_.workspace().backend().status());
    for (double& value : gradient) value *= static_cast<double>(stretches_.size());
    RETURN_IF_ERROR(adam.Step(gradient, parameters));
    RETURN_IF_ERROR(on_step());
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
