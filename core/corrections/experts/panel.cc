#include "core/corrections/experts/panel.h"

#include <algorithm>
#include <cmath>

#include "core/corrections/experts/terms.h"
#include "core/data/neighbourhood.h"

namespace stdgmrf {

void Panel::Transfer(Archive& archive) {
  archive.Rows("nodes", nodes_, [&](Node& node) {
    archive.Numbers("peers", node.peers, {0, archive.nodes() - 1.0});
    archive.Number("lowest", node.lowest);
    archive.Number("highest", node.highest);
    archive.Rows("regressions", node.regressions, [&](Regression& regression) {
      archive.Numbers("weights", regression.weights, {-1e9, 1e9});
      archive.Numbers("covariance", regression.covariance, {-1e30, 1e30});
      archive.Number("roughness", regression.roughness, kNonNegative);
      archive.Require(regression.weights.empty() ||
                      (!regression.covariance.empty() && regression.covariance[0] > 0));
    });
    archive.Require(node.lowest <= node.highest && node.peers.size() <= kExpertPeers &&
                    node.regressions.size() <= kMostExperts - kFirstRegression &&
                    (node.regressions.empty() || !node.regressions[0].weights.empty()));
  });
  archive.Require(std::ssize(nodes_) <= archive.nodes());
}

Consultation::Consultation(const Panel& panel, const PlainSeries& series, int node)
    : fit_(panel[node]), series_(series), node_(node), pairs_(series.steps() + 1) {
  for (int row = 1; row < series.steps(); ++row) {
    const bool pair = series.read(row - 1, node) && series.read(row, node);
    pairs_[row + 1] = pairs_[row] + (pair ? series.spread(row, node) : 0);
  }
  const Eigen::MatrixXf terms = Terms(series, node, fit_.peers);
  for (const Panel::Regression& regression : fit_.regressions) {
    std::optional<Member>& member = members_.emplace_back();
    const int64_t count = std::min(std::ssize(regression.weights), terms.cols());
    if (count == 0) continue;
    Eigen::VectorXf regressed =
        terms.leftCols(count) * Eigen::VectorXf::Map(regression.weights.data(), count);
    const Eigen::VectorXf residual = series.values.col(node) - regressed;
    member = {std::move(regressed), TimeKriging(regression.covariance, residual),
              std::vector<double>(pairs_.size())};
    for (int row = 1; row < series.steps(); ++row) {
      const bool pair = pairs_[row + 1] > pairs_[row];
      member->changes[row + 1] =
          member->changes[row] + (pair ? std::abs(residual[row] - residual[row - 1]) : 0);
    }
  }
}

double Consultation::Roughness(size_t member, const Surroundings& known) const {
  constexpr int kSpan = 12;          // Steps on each side.
  constexpr double kUsualPairs = 2;  // The weight of the belief that all is as usual.
  const double usual = fit_.regressions[member].roughness;
  const double spread = series_.spread(known.step, node_);
  if (usual == 0) return spread;
  const std::vector<double>& changes = members_[member]->changes;
  double sum = kUsualPairs * usual;
  double count = kUsualPairs;
  const auto add = [&](int first, int last) {
    sum += changes[last + 1] - changes[first + 1];
    count += pairs_[last + 1] - pairs_[first + 1];
  };
  if (const std::optional<int> last = known.before)
    add(std::max(*last - kSpan, known.earliest), *last);
  if (const std::optional<int> first = known.after)
    add(*first, std::min(*first + kSpan, known.latest));
  return spread * sum / count / usual;
}

Gaussian Consultation::Line(const Surroundings& known) const {
  const int from = known.before ? *known.before : known.after.value_or(0);
  const int to = known.after.value_or(from);
  const double share = from == to ? 0 : static_cast<double>(known.step - from) / (to - from);
  const auto change = [&](int a, int b) {  // The variance of the change between two steps.
    const TimeKriging& kriging = members_[0]->kriging;
    return 2 * (kriging.Covariance(0) - kriging.Covariance(a - b));
  };
  const double variance = std::lerp(change(from, known.step), change(known.step, to), share) -
                          share * (1 - share) * change(from, to);
  return {std::lerp(series_.values(from, node_), series_.values(to, node_), share),
          std::sqrt(std::max(variance, 0.0))};
}

Opinions Consultation::At(const Surroundings& known) const {
  const Gaussian unit = series_.units[node_];
  const auto in_unit = [&](double mean, double sd) {
    return Gaussian{unit.mean + unit.sd * mean, unit.sd * sd};
  };
  const auto nearness = [&](std::optional<int> end) {
    return end ? 1.0 / std::abs(*end - known.step) : 0;
  };
  Opinions opinions = {.distance = 1 / (nearness(known.before) + nearness(known.after)),
                       .seen = {in_unit(fit_.lowest, 0).mean, in_unit(fit_.highest, 0).mean}};
  const Gaussian line = Line(known);
  opinions.of[kLine] = in_unit(line.mean, line.sd * Roughness(0, known));
  // A peer gone wild must not take a regression with it.
  const double width = fit_.highest - fit_.lowest;
  const ValueRange plausible = {std::min<double>(fit_.lowest, line.mean) - width,
                                std::max<double>(fit_.highest, line.mean) + width};
  for (size_t i = 0; i < members_.size(); ++i) {
    if (!members_[i]) continue;
    const Gaussian residual = members_[i]->kriging.At(known.step, known.blocks);
    opinions.of[kFirstRegression + i] =
        in_unit(plausible.Clamp(members_[i]->regressed[known.step] + residual.mean),
                residual.sd * Roughness(i, known));
  }
  return opinions;
}

}  // namespace stdgmrf
