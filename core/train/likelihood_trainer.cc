#include "core/train/likelihood_trainer.h"

#include <algorithm>
#include <numeric>
#include <random>

#include "core/model/gradient_mask.h"
#include "core/model/rules.h"

namespace stdgmrf {
namespace {

// The parameters would come to fit the noise of so few samples, if it were never drawn again.
constexpr int kVisitsPerDraw = 8;
constexpr int kCgIterations = 2;
constexpr int kCgIterationsForNewReadings = 6;
constexpr int kCgIterationsForNewNoise = 12;
// These change slowly, and the last two make a device wait.
constexpr int kStepsPerMeasurement = 8;
constexpr int kStepsPerWeighing = 4;
constexpr int kStepsPerDeterminant = 4;

bool IsRead(const Inputs& inputs) {
  return std::ranges::any_of(inputs.readings, &CellReading::present);
}

}  // namespace

LikelihoodTrainer::LikelihoodTrainer(Backend& backend, const Architecture& architecture,
                                     const Inputs& inputs)
    : LikelihoodTrainer(
          backend, architecture, inputs,
          CutHistory(architecture.network().nodes(), inputs.steps, architecture.options(),
                     architecture.covariates(), backend.RowsAtOnce())) {}

LikelihoodTrainer::LikelihoodTrainer(Backend& backend, const Architecture& architecture,
                                     const Inputs& inputs, const HistoryCut& cut)
    : architecture_(architecture), solver_(backend, architecture, cut.length, cut.strands) {
  std::vector<Inputs> all;
  for (int index = 0; index < cut.count; ++index) {
    Inputs strand = inputs.Stretch(cut.Start(index), cut.length);
    if (IsRead(strand) || (index + 1 == cut.count && all.empty())) all.push_back(std::move(strand));
  }
  const int count = DivideRoundingUp(std::ssize(all), cut.strands);
  gradient_scale_ = cut.Share() * static_cast<double>(all.size()) / cut.strands;

  const ModelOptions& options = architecture.options();
  const std::vector<bool> mostly_read = !options.plain && options.Uses(rules::kGradientMask)
                                            ? MostlyReadNodes(architecture.network(), inputs)
                                            : std::vector<bool>();
  for (int index = 0; index < count; ++index) {
    // Where silent strands were left out, some others count twice.
    std::vector<Inputs> strands(cut.strands);
    WarmStart::Visits visits;
    for (int strand = 0; strand < cut.strands; ++strand) {
      strands[strand] = all[(index * cut.strands + strand) % all.size()];
      visits.first_steps.push_back(strands[strand].first_step);
      visits.readings += std::ranges::count_if(strands[strand].readings, &CellReading::present);
    }
    stretches_.push_back({DeviceInputs(backend, strands), solver_.workspace().NewField(),
                          StepWeights(backend, strands), std::move(visits)});
    stretches_.back().device_inputs.conditions.presence =
        FindPresence(backend, architecture.network(), strands, mostly_read);
  }
}

WarmStart LikelihoodTrainer::Save() const {
  WarmStart start;
  for (const Stretch& stretch : stretches_)
    start.stretches.push_back(
        {stretch.visits, stretch.solution.Download(), stretch.weights.Download()});
  return start;
}

void LikelihoodTrainer::Resume(const WarmStart& start) {
  for (size_t index = 0; index < std::min(start.stretches.size(), stretches_.size()); ++index) {
    const WarmStart::Stretch& saved = start.stretches[index];
    Stretch& stretch = stretches_[index];
    if (saved.visits.first_steps != stretch.visits.first_steps ||
        saved.solution.size() != stretch.solution.size())
      continue;
    stretch.solution.Upload(saved.solution);
    stretch.weights.Upload(saved.weights);
    stretch.visits.count = saved.visits.count;
    stretch.visits.noise = saved.visits.noise;
    stretch.has_new_readings = saved.visits.readings != stretch.visits.readings;
  }
}

// Those that were visited least come first, so that short phases take turns through the history.
LikelihoodTrainer::Stretch& LikelihoodTrainer::NextStretch(std::mt19937& random) {
  const auto visits = [](const Stretch& stretch) { return stretch.visits.count; };
  const int fewest = visits(*std::ranges::min_element(stretches_, {}, visits));
  std::vector<Stretch*> due;
  for (Stretch& stretch : stretches_) {
    if (visits(stretch) == fewest) due.push_back(&stretch);
  }
  return *due[random() % due.size()];
}

void LikelihoodTrainer::Differentiate(Stretch& stretch, uint32_t seed) {
  ConjugateGradients& cg = solver_.cg();
  PosteriorSystem& system = solver_.system();
  const int visit = stretch.visits.count++;
  int iterations =
      std::exchange(stretch.has_new_readings, false) ? kCgIterationsForNewReadings : kCgIterations;
  if (visit % kVisitsPerDraw == 0) {
    stretch.visits.noise = {seed, static_cast<uint32_t>(visit / kVisitsPerDraw),
                            /*signs_only=*/true};
    iterations = kCgIterationsForNewNoise;
  }
  cg.solution().CopyFrom(stretch.solution);
  cg.Advance(stretch.visits.noise, iterations);
  stretch.solution.CopyFrom(cg.solution());

  const ModelOptions& options = architecture_.options();
  const bool weighs = options.has_volatility() && options.Uses(rules::kStepWeights);
  if (weighs && visit % kStepsPerWeighing == 0)
    stretch.weights.Update(system.SquaredResiduals(cg.solution().field(), cg.spare()));
  system.Differentiate(cg.solution().field(), cg.spare(), /*of_x=*/false,
                       weighs ? stretch.weights.data() : nullptr);
}

absl::Status LikelihoodTrainer::Run(const Schedule& schedule, const StepCallback& on_step,
                                    std::span<double> parameters) {
  PosteriorSystem& system = solver_.system();
  system.parameters().Set(parameters);
  Adam adam(architecture_.layout(), schedule, system.parameters());
  std::mt19937 random(schedule.seed);
  for (int iteration = 0; iteration < schedule.iterations; ++iteration) {
    Stretch& stretch = NextStretch(random);
    solver_.PrepareToTrain(stretch.device_inputs, iteration % kStepsPerMeasurement == 0);
    if (iteration % kStepsPerDeterminant == 0 || architecture_.options().plain) {
      RETURN_IF_ERROR(adam.Fetch(parameters));
      system.MeasureDeterminants();
    }
    Differentiate(stretch, schedule.seed);
    adam.Step(gradient_scale_);
    RETURN_IF_ERROR(on_step());
  }
  return adam.Fetch(parameters);
}

}  // namespace stdgmrf
