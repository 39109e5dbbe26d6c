#include "core/corrections/live_edge/live_edge.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/corrections/knots.h"
#include "core/data/neighbourhood.h"
#include "core/model/trend.h"

namespace stdgmrf {
namespace {

// The posterior's sd is not yet calibrated for the edge, so the regression's is discounted too.
constexpr double kDiscount = 0.8;
// The regression has one sd for all weather, and is as unsure as the posterior in a rough spell.
constexpr double kMostShare = 0.6;
// A linear regression may stray where the transform is steep, such as near a logarithm's zero.
constexpr double kFarthestMove = 3;  // In sd.

// Of the node's reading at `step`, in its own unit.
Gaussian RegressedReading(const LiveFit& fit, const RawDepartures& departures, int node, int last,
                          int step) {
  const LiveFit::Node& regression = fit.nodes[node];
  const std::array<double, kLiveTerms> terms = departures.Terms(node, regression.peers, last, step);
  const KnotPair knots(fit.leads, step - last);
  const double change = knots.Between([&](size_t knot) {
    return std::inner_product(terms.begin(), terms.end(), &regression.weights[knot * kLiveTerms],
                              0.0);
  });
  // Beyond the last lead, the error grows as a random walk's does.
  const double beyond = std::max(static_cast<double>(step - last) / fit.leads.back().steps, 1.0);
  return {departures.Usual(step, node) + departures.At(last, node) + change,
          std::sqrt(beyond) * knots.Between([&](size_t knot) { return regression.sd[knot]; })};
}

// `solved` and the result are on the standardised scale, and `regressed` in the readings' unit.
double CombinedCenter(const ValueTransform& transform, Gaussian solved, Gaussian regressed) {
  const Marginal posterior = transform.Describe(solved.mean, solved.sd, 0);
  if (posterior.sd == 0) return solved.mean;
  const double share =
      std::min(posterior.sd / (posterior.sd + kDiscount * regressed.sd), kMostShare);
  const double floor = transform.non_negative ? 0 : -HUGE_VAL;
  const auto center_for = [&](double mean) {
    return transform.CenterFor(transform.Forward(mean), solved.sd);
  };
  // Both centres are found the same way, so that an inexact search moves nothing by itself.
  const double move =
      center_for(std::lerp(posterior.mean, transform.range.Clamp(std::max(regressed.mean, floor)),
                           share)) -
      center_for(posterior.mean);
  return solved.mean + std::clamp(move, -kFarthestMove * solved.sd, kFarthestMove * solved.sd);
}

}  // namespace

RawDepartures::RawDepartures(const Estimates& estimates, std::span<const float> trend,
                             int first_step, int end_step)
    : first_step_(first_step), nodes_(estimates.nodes) {
  for (int step = first_step; step < end_step; ++step) {
    for (int node = 0; node < nodes_; ++node) {
      const ValueTransform transform = estimates.TransformAt(step, node);
      usual_.push_back(transform.Inverse(trend[estimates.Cell(step, node)]));
      values_.push_back(transform.Inverse(estimates.Filled(step, node)) - usual_.back());
    }
  }
}

std::array<double, kLiveTerms> RawDepartures::Terms(int node, std::span<const int> peers, int last,
                                                    int step) const {
  const auto change = [&](int when, int where) { return At(when, where) - At(when - 1, where); };
  std::array<double, kLiveTerms> terms = {1, At(last, node), change(last, node),
                                          change(last - 1, node)};
  for (size_t i = 0, next = kPeerChangeTerms + kLivePeers; i < peers.size(); ++i) {
    terms[kPeerLevelTerms + i] = At(last, peers[i]);
    terms[kPeerChangeTerms + i] = At(step, peers[i]) - At(last, peers[i]);
    if (i >= kClosestLivePeers) continue;
    terms[next++] = change(last, peers[i]);
    terms[next++] = change(step, peers[i]);
  }
  return terms;
}

void LiveEdge::Transfer(Archive& archive) {
  TransferKnots(archive, "leads", fit_.leads, [&](LiveFit::Lead& lead) {
    archive.Number("sd_factor", lead.sd_factor, {0.01, 100});
  });
  archive.Rows("nodes", fit_.nodes, [&](LiveFit::Node& node) {
    archive.Numbers("peers", node.peers, {0, archive.nodes() - 1.0});
    archive.Numbers("weights", node.weights);
    archive.Numbers("sd", node.sd, kNonNegative);
    archive.Require(node.peers.size() <= kLivePeers &&
                    node.weights.size() == node.sd.size() * kLiveTerms &&
                    (node.sd.empty() || node.sd.size() == fit_.leads.size()));
  });
  archive.Require(std::ssize(fit_.nodes) <= archive.nodes());
}

void LiveEdge::Apply(const SolvedModel& model, Estimates& estimates) const {
  if (fit_.leads.empty() || model.continues) return;
  const std::vector<float> trend =
      TrendValues(model.architecture, model.parameters, estimates.inputs);
  const int end = estimates.LastReadStep();
  const int earliest = std::max(end - kNearbySteps + 1, 0);
  // Taken before any node is corrected, so that their order does not matter.
  const RawDepartures departures(estimates, trend, std::max(earliest - kLiveLags, 0), end + 1);
  for (int node = 0; node < estimates.nodes; ++node) {
    int last = end;
    while (last >= earliest && !estimates.inputs.At(last, node).present()) --last;
    if (last < earliest) continue;
    const double strength = std::min(2 - 2.0 * (end - last) / kNearbySteps, 1.0);
    const bool regresses = node < std::ssize(fit_.nodes) && !fit_.nodes[node].weights.empty();
    for (int step = last + 1; step <= end; ++step) {
      const Gaussian solved = estimates.Standardised(step, node, /*with_noise=*/true);
      const double center =
          regresses ? CombinedCenter(estimates.TransformAt(step, node), solved,
                                     RegressedReading(fit_, departures, node, last, step))
                    : solved.mean;
      const double factor = KnotPair(fit_.leads, step - last).Between([&](size_t knot) {
        return fit_.leads[knot].sd_factor;
      });
      estimates.Correct(
          step, node,
          {std::lerp(solved.mean, center, strength), solved.sd * std::lerp(1, factor, strength)});
    }
  }
}

}  // namespace stdgmrf
