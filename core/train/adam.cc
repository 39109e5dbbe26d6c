#include "core/train/adam.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// A node's edges are one group. The other parameters are grouped only to share out the work.
std::vector<AdamGroup> GroupsOf(const ParameterLayout& layout, const PriorScales& prior_scales) {
  constexpr int kUnrelated = 2 * kLanes;
  std::vector<AdamGroup> groups;
  int first = 0;
  for (const ParameterBlock& block : layout.blocks()) {
    const double sd = block.prior_sd * prior_scales[static_cast<int>(block.family)];
    const auto size = static_cast<int>(block.initial.size());
    const std::vector<NodePair>& owners = block.owners;
    const bool of_edges = !owners.empty() && owners[0].first != owners[0].second;
    for (int begin = 0, end = 0; begin < size; begin = end) {
      if (!of_edges) end = std::min(begin + kUnrelated, size);
      while (of_edges && end < size && owners[end].first == owners[begin].first) ++end;
      // A step should be small beside the range that the prior allows.
      groups.push_back(
          {first + begin, first + end, static_cast<float>(std::min(block.rate, sd / 4)),
           of_edges ? 1 - 1 / static_cast<float>(end - begin) : 0, 1 / (sd * sd), block.reach});
    }
    first += size;
  }
  return groups;
}

std::vector<float> FreeParameters(size_t count, const std::vector<bool>& frozen) {
  std::vector<float> free(count, 1);
  for (size_t i = 0; i < frozen.size(); ++i) free[i] = frozen[i] ? 0 : 1;
  return free;
}

}  // namespace

Adam::Adam(const ParameterLayout& layout, const Schedule& schedule, ResidentParameters& parameters)
    : parameters_(parameters),
      iterations_(schedule.iterations),
      pace_(schedule.pace),
      groups_(parameters.backend(), GroupsOf(layout, schedule.prior_scales)),
      initial_(parameters.backend(), layout.Initial()),
      free_(parameters.backend(), FreeParameters(layout.size(), schedule.frozen)),
      moments_(parameters.backend(), layout.size()) {}

double Adam::Rate() const {
  // The first steps move every parameter at its full rate, whatever its gradient, so ease in.
  constexpr double kWarmUpSteps = 5;
  const double step = steps_taken_ + 1;
  const double cosine = (1 + std::cos(std::numbers::pi * steps_taken_ / iterations_)) / 2;
  return pace_ * cosine * std::min(1.0, step / kWarmUpSteps) *
         std::sqrt(1 - std::pow(AdamMoments::kSecondDecay, step)) /
         (1 - std::pow(AdamMoments::kFirstDecay, step));
}

void Adam::Step(double gradient_scale) {
  Program program;
  program.NewPass().Add({0, 1}, static_cast<int>(groups_.size()),
                        AscendParameters{{},
                                         groups_.data(),
                                         initial_.data(),
                                         free_.data(),
                                         parameters_.ToChange(),
                                         parameters_.gradient().data(),
                                         moments_.data(),
                                         gradient_scale,
                                         static_cast<float>(Rate())});
  parameters_.backend().Run(program);
  ++steps_taken_;
}

absl::Status Adam::Fetch(std::span<double> out) {
  const std::span<const double> values = parameters_.OnHost();
  RETURN_IF_ERROR(parameters_.backend().status());
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    return absl::InternalError(
        "training diverged; look for absurd readings, or try fewer layers or a lower order");
  }
  std::ranges::copy(values, out.begin());
  return absl::OkStatus();
}

}  // namespace stdgmrf
