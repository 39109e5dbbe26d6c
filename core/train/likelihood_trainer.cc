#include "core/train/likelihood_trainer.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kCellsPerStretch = 16'000;
constexpr int kStepsPerLag = 16;  // At least, so that few of a stretch's steps are initial ones.
constexpr int kFirstCgIterations = 20;
constexpr int kCgIterations = 2;
constexpr int kStepsPerMeasurement = 8;
constexpr int kStepsPerWeighing = 4;

int StretchLength(const Architecture& architecture, int steps) {
  const int longest = LongestStretch(architecture.network().nodes(), architecture.order());
  return DivideRoundingUp(steps, DivideRoundingUp(steps, longest));
}

}  // namespace

int LongestStretch(int nodes, int order) {
  return std::max(kCellsPerStretch / nodes, kStepsPerLag * std::max(order, 2));
}

LikelihoodTrainer::LikelihoodTrainer(Backend& backend, const Architecture& architecture,
                                     const Inputs& inputs, uint32_t seed, bool one_stretch)
    : architecture_(architecture),
      seed_(seed),
      solver_(backend, architecture,
              one_stretch ? inputs.steps : StretchLength(architecture, inputs.steps)),
      random_(seed) {
  const int length = solver_.workspace().steps();
  const std::vector<bool> mostly_read = MostlyReadNodes(architecture.network(), inputs);
  for (int begin = 0; begin < inputs.steps; begin += length) {
    const Inputs part = inputs.Stretch(std::min(begin, inputs.steps - length), length);
    const bool silent = std::ranges::none_of(part.readings, &CellReading::present);
    const bool last_chance = stretches_.empty() && begin + length >= inputs.steps;
    if (silent && !last_chance) continue;
    stretches_.push_back({DeviceInputs(backend, part),
                          length < inputs.steps ? solver_.workspace().NewField() : FieldBuffer(),
                          StepWeights(backend, part)});
    if (!architecture.options().plain && architecture.options().Uses(rules::kGradientMask))
      stretches_.back().device_inputs.conditions.gradient_masks =
          MakeGradientMasks(architecture.network(), part, mostly_read);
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
  // One of several stretches was last seen many steps ago.
  if (stretches_.size() > 1 || stretch.visits % kStepsPerWeighing == 0) {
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
    cg.Advance({seed_, 0, /*signs_only=*/true},
               stretch.visits > 0 ? kCgIterations : kFirstCgIterations);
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
