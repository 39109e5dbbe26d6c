#include "core/corrections/forecast/forecast_experts.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/backend/host_threads.h"

namespace stdgmrf {
namespace {

constexpr std::array kOwnPast = {Expert::kAlone, Expert::kUsual};

Surroundings PastOf(int target, int origin, ForecastExperts::Reach reach) {
  constexpr std::array kBlockEnds = {1, 2, 5, 13, 29, 77, 200};  // In steps back from the origin.
  Surroundings known = {.step = target,
                        .before = origin,
                        .earliest = std::max(origin - reach.lookback, 0),
                        .latest = origin};
  // As many of `count` steps, back from `last`, as are known.
  const auto add = [&](int last, int count, int stride) {
    if (last < known.earliest) return;
    count = std::min(count, (last - known.earliest) / stride + 1);
    known.blocks.push_back({last - (count - 1) * stride, count, stride});
  };
  for (int begin = 0; const int end : kBlockEnds) {
    add(origin - begin, end - begin, 1);
    begin = end;
  }
  if (const int day = reach.cycle; day > 0) {
    // The target's time of day, and the origin's to compare with: yesterday, in the days before,
    // and a week ago.
    const int yesterday = target - (target - origin + day - 1) / day * day;
    add(yesterday, 1, 1);
    add(origin - day, 1, 1);
    add(yesterday - day, 6, day);
    add(origin - 2 * day, 6, day);
    add(target - (target - origin + 7 * day - 1) / (7 * day) * 7 * day, 2, 7 * day);
  }
  return known;
}

// A wide band lifts the mean of a skewed forecast far above its median, which is an opinion too.
Case CaseOf(const ValueTransform& transform, Gaussian solved, Opinions opinions) {
  if (transform.kind != TransformKind::kNone) {
    const Marginal marginal = transform.Describe(solved.mean, solved.sd, 0);
    opinions.of[kFirstRegression + kOwnPast.size()] = {marginal.median, marginal.sd};
  }
  return {transform, solved, opinions};
}

}  // namespace

void ForecastExperts::Fit(const SolvedModel& model, const Estimates& estimates, Reach reach,
                          std::vector<PastForecast> past) {
  const PlainSeries series(model, estimates, 0, estimates.inputs.steps);
  panel_ = Panel(series, {}, kOwnPast, reach.lookback + 2 * reach.horizon + 2);
  panel_.PoolCovariances(0.3);
  std::ranges::stable_sort(past, {}, &PastForecast::node);
  std::vector<HiddenCase> cases;
  std::optional<Consultation> experts;
  for (int asked = -1; const auto& [node, origin, horizon, estimate] : past) {
    const int target = origin + horizon;
    if (!panel_.Knows(node) || !series.read(target, node)) continue;
    if (std::exchange(asked, node) != node) experts.emplace(panel_, series, node);
    const ValueTransform transform = estimates.SiteTransformAt(target, node);
    cases.push_back({CaseOf(transform, estimate, experts->At(PastOf(target, origin, reach))), node,
                     transform.Inverse(estimates.inputs.At(target, node).value)});
  }
  // Forecasts from nearby origins share their weather.
  gate_ = Gate(Gate::Question::kForecast, cases, 6.0 * series.steps() / reach.horizon);
}

void ForecastExperts::Apply(const SolvedModel& model, Reach reach, int origin,
                            Estimates& estimates) const {
  if (!gate_.fitted()) return;
  const int begin = std::max({model.backcast_steps, origin - reach.lookback, 0});
  const int end = std::min(estimates.inputs.steps, origin + 2 * reach.horizon);
  const PlainSeries series(model, estimates, begin, end);
  ParallelFor(estimates.nodes, [&](int node) {
    if (!panel_.Knows(node)) return;
    const Consultation experts(panel_, series, node);
    for (int step = origin + 1; step < end; ++step) {
      const Gaussian solved = estimates.Standardised(step, node, /*with_noise=*/true);
      const Gaussian blend =
          gate_.Blend(CaseOf(estimates.SiteTransformAt(step, node), solved,
                             experts.At(PastOf(step - begin, origin - begin, reach))));
      const double share = std::min(2 - static_cast<double>(step - origin) / reach.horizon, 1.0);
      estimates.Correct(
          step, node,
          {std::lerp(solved.mean, blend.mean, share), std::lerp(solved.sd, blend.sd, share)});
    }
  });
}

void ForecastExperts::Transfer(Archive& archive) {
  panel_.Transfer(archive);
  gate_.Transfer(archive);
}

}  // namespace stdgmrf
