#include "core/learn/adam.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "base/check.h"

namespace stdgmrf {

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
  size_t i = 0;
  for (const ParameterBlock& block : layout_.blocks()) {
    const double sd = block.prior_sd * schedule_.prior_scales[static_cast<int>(block.family)];
    for (const double initial : block.initial) {
      const double slope = gradient[i] - (parameters[i] - initial) / (sd * sd);
      // A step should be small beside the range that the prior allows.
      const bool frozen = !schedule_.frozen.empty() && schedule_.frozen[i];
      const double own_rate = frozen ? 0 : rate * std::min(block.rate, sd / 4);
      parameters[i] +=
          moments_[i].Step(static_cast<float>(std::clamp(slope, -kSteepest, kSteepest)),
                           static_cast<float>(own_rate));
      parameters[i] = std::clamp(parameters[i], initial - block.reach, initial + block.reach);
      ++i;
    }
  }
  ++steps_taken_;
  return absl::OkStatus();
}

}  // namespace stdgmrf
