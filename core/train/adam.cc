#include "core/train/adam.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "base/check.h"

namespace stdgmrf {
namespace {

// Neighbours read alike, so the gradients of a node's n edges are alike too, and steps of the full
// rate on all of them would overshoot n times over. This scales what they share down by n. Applied
// to both the gradient and the step, it is a change of variables.
void DampRowMeans(const std::vector<NodePair>& owners, std::span<double> values) {
  for (size_t begin = 0, end = 0; begin < owners.size(); begin = end) {
    double sum = 0;
    for (; end < owners.size() && owners[end].first == owners[begin].first; ++end)
      sum += values[end];
    const auto count = static_cast<double>(end - begin);
    for (size_t i = begin; i < end; ++i) values[i] -= (1 - 1 / count) * sum / count;
  }
}

}  // namespace

Adam::Adam(const ParameterLayout& layout, Schedule schedule)
    : layout_(layout), schedule_(std::move(schedule)), moments_(layout.size()) {}

double Adam::Rate() const {
  // The first steps move every parameter at its full rate, whatever its gradient, so ease in.
  constexpr double kWarmUpSteps = 5;
  const double step = steps_taken_ + 1;
  const double cosine = (1 + std::cos(std::numbers::pi * steps_taken_ / schedule_.iterations)) / 2;
  return schedule_.pace * cosine * std::min(1.0, step / kWarmUpSteps) *
         std::sqrt(1 - std::pow(AdamMoments::kSecondDecay, step)) /
         (1 - std::pow(AdamMoments::kFirstDecay, step));
}

absl::Status Adam::Step(std::span<const double> gradient, std::span<double> parameters) {
  STDGMRF_CHECK(gradient.size() == layout_.size() && parameters.size() == layout_.size());
  // The moments hold its square in float.
  constexpr double kSteepest = 1e15;
  if (!std::ranges::all_of(gradient, [](double value) { return std::isfinite(value); })) {
    return absl::InternalError(
        "training diverged; look for absurd readings, or try fewer layers or a lower order");
  }
  const double rate = Rate();
  size_t begin = 0;
  std::vector<double> steps;
  for (const ParameterBlock& block : layout_.blocks()) {
    const size_t size = block.initial.size();
    const std::span<double> values = parameters.subspan(begin, size);
    const auto frozen = [&](size_t i) {
      return !schedule_.frozen.empty() && schedule_.frozen[begin + i];
    };
    const double sd = block.prior_sd * schedule_.prior_scales[static_cast<int>(block.family)];
    // A step should be small beside the range that the prior allows.
    const auto own_rate = static_cast<float>(rate * std::min(block.rate, sd / 4));
    steps.resize(size);
    for (size_t i = 0; i < size; ++i)
      steps[i] = frozen(i) ? 0 : gradient[begin + i] - (values[i] - block.initial[i]) / (sd * sd);
    DampRowMeans(block.owners, steps);
    for (size_t i = 0; i < size; ++i) {
      const auto slope = static_cast<float>(std::clamp(steps[i], -kSteepest, kSteepest));
      steps[i] = frozen(i) ? 0 : moments_[begin + i].Step(slope, own_rate);
    }
    DampRowMeans(block.owners, steps);
    for (size_t i = 0; i < size; ++i) {
      values[i] = std::clamp(values[i] + (frozen(i) ? 0 : steps[i]), block.initial[i] - block.reach,
                             block.initial[i] + block.reach);
    }
    begin += size;
  }

  ++steps_taken_;
  return absl::OkStatus();
}

}  // namespace stdgmrf
