#include "core/learn/held_out.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/status_macros.h"
#include "core/adjust/volatility.h"
#include "core/learn/held_out_cells.h"

namespace stdgmrf {
namespace {

constexpr int kCellsPerValidationStretch = 20'000;
constexpr int kShortestValidationStretch = 96;
constexpr int kMostValidationStretches = 5;

int ValidationLength(int nodes, int steps) {
  const int length = std::max(kCellsPerValidationStretch / nodes, kShortestValidationStretch);
  return steps <= 2 * length ? steps : length;
}

template <class T>
void Append(const std::vector<T>& more, std::vector<T>& all) {
  all.insert(all.end(), more.begin(), more.end());
}

}  // namespace

HeldOutBlocks::HeldOutBlocks(Backend& backend, const Architecture& architecture,
                             const ModelOptions& options, Inputs& inputs, uint32_t fold,
                             StopRequest stop)
    : architecture_(architecture),
      seed_(options.seed),
      stop_(std::move(stop)),
      solver_(MakeSmoother(backend, architecture,
                           ValidationLength(architecture.network().nodes(), inputs.steps))) {
  const int nodes = architecture.network().nodes();
  CellMask visible = {inputs.steps, architecture.network().sensors()};
  for (const CellReading reading : inputs.readings) visible.cells.push_back(reading.present());
  const CellMask hide = ChooseHeldOutCells(visible, nodes, fold);
  const int length = solver_->workspace().steps();
  const int count = std::min(inputs.steps / length, kMostValidationStretches);
  for (int i = count - 1; i >= 0; --i) {
    // The last stretch ends with the latest readings, which matter most.
    const int begin = inputs.steps - length - i * (inputs.steps / count);
    for (int step = 0; step < length; ++step) {
      for (int node = 0; node < nodes; ++node) {
        const size_t cell = hide.Index(begin + step, node);
        if (hide.cells[cell])
          hidden_.push_back({joined_.steps + step, node, std::exchange(inputs.readings[cell], {})});
      }
    }
    const Inputs own = inputs.Stretch(begin, length);
    stretches_.push_back({DeviceInputs(backend, own), solver_->workspace().NewField()});
    joined_.steps += length;
    Append(own.readings, joined_.readings);
  }
}

absl::StatusOr<std::vector<Prediction>> HeldOutBlocks::Predict(std::span<const double> parameters,
                                                               int samples,
                                                               const CgOptions& options) {
  Moments joined;
  for (Stretch& stretch : stretches_) {
    solver_->solution().CopyFrom(stretch.solution);
    solver_->Prepare(parameters, stretch.device_inputs);
    ASSIGN_OR_RETURN(const Moments moments, solver_->SolveMoments(samples, seed_, options));
    stretch.solution.CopyFrom(solver_->solution());
    Append(moments.mean, joined.mean);
    Append(moments.variance, joined.variance);
    Append(moments.squared_residuals, joined.squared_residuals);
  }
  // Over all the stretches, since one alone says little of a sensor's baseline.
  const std::vector<float> volatility = Volatility(architecture_.network(), architecture_.options(),
                                                   joined_, joined.mean, joined.squared_residuals);
  const std::vector<double> noise_sd = architecture_.NoiseSd(parameters);
  const size_t nodes = architecture_.network().nodes();
  std::vector<Prediction> predictions;
  for (const auto& [step, node, reading] : hidden_) {
    const size_t cell = step * nodes + node;
    const double noise = reading.variance > 0 ? reading.variance : std::pow(noise_sd[node], 2);
    const double sd = volatility[cell] * std::sqrt(joined.variance[cell] + noise);
    predictions.push_back({{joined.mean[cell], sd}, reading.value});
  }
  return predictions;
}

absl::StatusOr<double> HeldOutBlocks::Error(std::span<const double> parameters) {
  // An error averages over many cells, so no single mean need be exact, and no sd at all.
  ASSIGN_OR_RETURN(const std::vector<Prediction> predictions,
                   Predict(parameters, kNoSamples,
                           {.mean_tolerance = 1, .sample_tolerance = HUGE_VAL, .stop = stop_}));
  double squares = 0;
  double sizes = 0;
  for (const auto& [estimate, value] : predictions) {
    squares += std::pow(value - estimate.mean, 2);
    sizes += std::abs(value - estimate.mean);
  }
  const auto count = static_cast<double>(predictions.size());
  return std::sqrt(std::sqrt(squares / count) * sizes / count);
}

absl::StatusOr<std::vector<Prediction>> HeldOutBlocks::Predict(std::span<const double> parameters) {
  // Unfinished samples lack the slowest modes, which are most of a long gap's variance.
  return Predict(parameters, 2 * kSampleLanes, {.mean_tolerance = 0.5, .stop = stop_});
}

}  // namespace stdgmrf
