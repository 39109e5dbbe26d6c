#include "core/learn/train.h"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "base/status_macros.h"
#include "core/learn/elbo_trainer.h"
#include "core/learn/held_out.h"
#include "core/learn/likelihood_trainer.h"

namespace stdgmrf {
namespace {

// With fewer hidden readings than this, a score is mostly luck. With more nodes, holding a second
// solver costs too much memory.
constexpr size_t kFewestHeldOut = 100;
constexpr int kMostNodesForSelection = 5000;

// Selection starts with strong shrinkage, and tries loosening one family after another.
struct Loosening {
  Family family;
  double factor;
};
constexpr Freedom kStartingFreedom = {1, 0.6, 1.5, 0.3, 1, 0.001};
constexpr std::array kLoosenings = {Loosening{Family::kLaterLags, 1000},
                                    Loosening{Family::kTemporalEdge, 3},
                                    Loosening{Family::kSensor, 4}, Loosening{Family::kCycle, 3}};

// Shares of the iterations.
constexpr double kStartShare = 0.36;
constexpr double kLooseningShare = 0.1;

// The stages of one training.
class Training {
 public:
  Training(Backend& backend, const Architecture& architecture, const ModelOptions& options,
           const Encoding& encoding, const TrainingProgress& progress)
      : backend_(backend),
        architecture_(architecture),
        options_(options),
        encoding_(encoding),
        progress_(progress),
        parameters_(architecture.layout().Initial()) {
    const bool elbo = options.trainer == TrainerKind::kElbo;
    total_ = options.iterations > 0 ? options.iterations : elbo ? 2000 : 250;
    pace_ = elbo ? 0.5 : 1;
  }

  absl::StatusOr<std::vector<double>> Run(const Inputs& inputs) {
    if (!options_.plain && architecture_.network().nodes() <= kMostNodesForSelection) {
      RETURN_IF_ERROR(Select(inputs));
    }
    const double pace = done_ > 0 ? 0.7 : 1;
    RETURN_IF_ERROR(Advance(*MakeTrainer(inputs), {total_ - done_, pace, freedom_}, parameters_));
    if (sd_factor_) architecture_.Widen(*sd_factor_, parameters_);
    return parameters_;
  }

 private:
  std::unique_ptr<Trainer> MakeTrainer(const Inputs& inputs) const {
    if (options_.trainer == TrainerKind::kElbo) {
      return std::make_unique<ElboTrainer>(backend_, architecture_, inputs, options_,
                                           encoding_.typical_change);
    }
    return std::make_unique<LikelihoodTrainer>(backend_, architecture_, inputs, options_.seed,
                                               options_.per_step);
  }

  absl::Status Advance(Trainer& trainer, Schedule schedule, std::vector<double>& parameters) {
    schedule.pace *= pace_;
    return trainer.Run(
        schedule,
        [this] { return ++done_, progress_ ? progress_(done_, total_) : absl::OkStatus(); },
        parameters);
  }

  // Chooses the shrinkage, and measures the error bars, on readings that it hides from itself.
  absl::Status Select(Inputs inputs) {
    HeldOutBlocks held_out(backend_, architecture_, options_, inputs);
    if (held_out.size() < kFewestHeldOut) return absl::OkStatus();
    const std::unique_ptr<Trainer> trainer = MakeTrainer(inputs);
    RETURN_IF_ERROR(
        Advance(*trainer, {static_cast<int>(kStartShare * total_), 2.5, freedom_}, parameters_));
    ASSIGN_OR_RETURN(HeldOutScore best, held_out.Score(parameters_));
    for (const auto& [family, factor] : kLoosenings) {
      Freedom freedom = freedom_;
      freedom[static_cast<int>(family)] *= factor;
      std::vector<double> candidate = parameters_;
      RETURN_IF_ERROR(
          Advance(*trainer, {static_cast<int>(kLooseningShare * total_), 1.5, freedom}, candidate));
      ASSIGN_OR_RETURN(const HeldOutScore score, held_out.Score(candidate));
      if (score.error >= best.error) continue;
      best = score;
      freedom_ = freedom;
      parameters_ = std::move(candidate);
    }
    // Mostly constant readings, such as rain's zeros, would otherwise shrink the bars to nothing.
    sd_factor_ = std::clamp(best.sd_factor, 0.5, 3.0);
    return absl::OkStatus();
  }

  Backend& backend_;
  const Architecture& architecture_;
  const ModelOptions& options_;
  const Encoding& encoding_;
  const TrainingProgress& progress_;
  std::vector<double> parameters_;
  Freedom freedom_ = kStartingFreedom;
  std::optional<double> sd_factor_;
  double pace_;
  int total_;
  int done_ = 0;
};

}  // namespace

absl::StatusOr<Fit> Train(Backend& backend, const Network& network, const ModelOptions& options,
                          const Readings& readings, const TrainingProgress& progress) {
  ASSIGN_OR_RETURN(const Encoding encoding, ChooseEncoding(network, options, readings));
  const Architecture architecture(network, options, encoding);
  Training training(backend, architecture, options, encoding, progress);
  ASSIGN_OR_RETURN(const std::vector<double> parameters,
                   training.Run(Encode(network, options, encoding, readings)));
  return Fit{encoding, architecture.layout().Name(parameters)};
}

}  // namespace stdgmrf
