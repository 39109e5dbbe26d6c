#include "core/learn/held_out.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "base/status_macros.h"
#include "core/model/volatility.h"

namespace stdgmrf {
namespace {

// Shares of the visible readings.
constexpr double kLeastHidden = 0.08;
constexpr double kMostHidden = 0.16;
constexpr int kLongestOutage = 24;
// Too many moved gaps are thinned in runs of this many steps, which keeps most of them whole.
constexpr int kThinningSteps = 48;

constexpr int kCellsPerValidationStretch = 20'000;
constexpr int kMostValidationStretches = 5;

int ValidationLength(int nodes, int steps) {
  const int length = std::max(kCellsPerValidationStretch / nodes, 4 * kLongestOutage);
  return steps <= 2 * length ? steps : length;
}

}  // namespace

std::vector<bool> ChooseHeldOutCells(const Inputs& inputs, int nodes, uint32_t seed) {
  const size_t sensors = inputs.readings.size() / inputs.steps;
  const auto visible = [&](int step, int node) {
    return inputs.readings[step * sensors + node].variance != CellReading::kMissing;
  };
  // An irrational share of the span, so that gaps which recur do not land on each other.
  const int shift = static_cast<int>(0.381966 * inputs.steps);
  const auto under_gap = [&](int step, int node) {
    return visible(step, node) && !visible((step + shift) % inputs.steps, node);
  };
  double total = 0;
  double under_gaps = 0;
  for (int step = 0; step < inputs.steps; ++step) {
    for (int node = 0; node < nodes; ++node) {
      total += visible(step, node) ? 1 : 0;
      under_gaps += under_gap(step, node) ? 1 : 0;
    }
  }
  std::vector<bool> hide(inputs.readings.size());
  double hidden = 0;
  const auto hide_cell = [&](int step, int node) {
    if (!visible(step, node) || hide[step * sensors + node]) return;
    hide[step * sensors + node] = true;
    ++hidden;
  };
  const double share = std::min(1.0, kMostHidden * total / std::max(under_gaps, 1.0));
  const int run = std::clamp(inputs.steps / 16, 1, kThinningSteps);
  for (int step = 0; step < inputs.steps; ++step) {
    const int index = step / run;
    if (std::floor((index + 1) * share) == std::floor(index * share)) continue;
    for (int node = 0; node < nodes; ++node) {
      if (under_gap(step, node)) hide_cell(step, node);
    }
  }
  std::mt19937 random(seed);
  const int longest = std::clamp(inputs.steps / 8, 1, kLongestOutage);
  while (hidden < kLeastHidden * total) {
    const int node = static_cast<int>(random() % nodes);
    const int first = static_cast<int>(random() % inputs.steps);
    const int end = std::min(inputs.steps, first + 1 + static_cast<int>(random() % longest));
    for (int step = first; step < end; ++step) hide_cell(step, node);
  }
  return hide;
}

HeldOutBlocks::HeldOutBlocks(Backend& backend, const Architecture& architecture,
                             const ModelOptions& options, Inputs& inputs)
    : architecture_(architecture),
      seed_(options.seed),
      solver_(backend, architecture,
              ValidationLength(architecture.network().nodes(), inputs.steps)) {
  const int nodes = architecture.network().nodes();
  const size_t sensors = architecture.network().sensors();
  const std::vector<bool> hide = ChooseHeldOutCells(inputs, nodes, seed_);
  const int length = solver_.workspace().steps();
  const int count = std::min(inputs.steps / length, kMostValidationStretches);
  for (int i = 0; i < count; ++i) {
    // The last stretch ends with the latest readings, which matter most.
    const int begin = inputs.steps - length - i * (inputs.steps / count);
    std::vector<Hidden> hidden;
    for (int step = 0; step < length; ++step) {
      for (int node = 0; node < nodes; ++node) {
        const size_t cell = (begin + step) * sensors + node;
        if (hide[cell]) hidden.push_back({step, node, std::exchange(inputs.readings[cell], {})});
      }
    }
    size_ += hidden.size();
    stretches_.push_back({Evidence(backend, inputs.Stretch(begin, length)),
                          solver_.workspace().NewField(), std::move(hidden), begin});
  }
  volatility_ = Volatility(architecture.network(), options, inputs);
}

absl::StatusOr<HeldOutScore> HeldOutBlocks::Score(std::span<const double> parameters) {
  // A score averages over many cells, so no single one need be exact.
  const CgOptions rough = {.mean_tolerance = 1, .sample_tolerance = 5};
  const std::vector<double> noise_sd = architecture_.NoiseSd(parameters);
  double squares = 0;
  double sizes = 0;
  std::vector<double> z;
  for (Stretch& stretch : stretches_) {
    solver_.cg().solution().CopyFrom(stretch.solution);
    solver_.Prepare(parameters, stretch.evidence);
    ASSIGN_OR_RETURN(const Moments moments, solver_.SolveMoments(kSampleLanes, seed_, rough));
    stretch.solution.CopyFrom(solver_.cg().solution());
    for (const auto& [step, node, reading] : stretch.hidden) {
      const size_t cell = static_cast<size_t>(step) * solver_.workspace().nodes() + node;
      const double error = std::abs(reading.value - moments.mean[cell]);
      const double noise = reading.variance > 0 ? reading.variance : std::pow(noise_sd[node], 2);
      squares += error * error;
      sizes += error;
      z.push_back(error / volatility_[stretch.begin + step] /
                  std::sqrt(moments.variance[cell] + noise));
    }
  }
  const auto count = static_cast<double>(z.size());
  const auto ninetieth = z.begin() + std::ssize(z) * 9 / 10;
  std::nth_element(z.begin(), ninetieth, z.end());
  return HeldOutScore{std::sqrt(std::sqrt(squares / count) * sizes / count),
                      *ninetieth / CentralQuantile(0.9)};
}

}  // namespace stdgmrf
