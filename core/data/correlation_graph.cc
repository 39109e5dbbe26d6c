#include "core/data/correlation_graph.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/check.h"
#include "core/stats/inner_products.h"
#include "core/stats/moments.h"
#include "core/stats/neighbours.h"

namespace stdgmrf {
namespace {

constexpr int kRowsAtOnce = 256;
constexpr double kPriorSteps = 10;  // Steps' worth of belief that two sensors are unrelated.
constexpr double kWeakest = 0.02;   // Keeps every weight above zero.
constexpr double kLargestInnovation =
    4;  // In sd, so that one storm does not choose the neighbours.

// A row for each node. `innovations` is zero where `known` is, and has a mean square of 1
// elsewhere.
struct Innovations {
  Innovations(int nodes, std::span<const double> values)
      : innovations(Eigen::MatrixXd::Zero(std::ssize(values) / nodes, nodes)), known(innovations) {
    PairedMoments successive;
    for (size_t cell = nodes; cell < values.size(); ++cell)
      successive.Add(values[cell - nodes], values[cell]);
    // All of the persistence would leave little but the noise.
    const double persistence = 0.9 * std::max(successive.Correlation(), 0.0);
    for (int node = 0; node < nodes; ++node) {
      double expected = 0;
      for (int64_t step = 0; step < innovations.rows(); ++step) {
        const double value = values[step * nodes + node];
        expected *= persistence;
        if (std::isnan(value)) continue;
        innovations(step, node) = value - std::exchange(expected, value);
        known(step, node) = 1;
      }
      auto series = innovations.col(node);
      const auto sd = [&] {
        return series.norm() / std::sqrt(std::max(known.col(node).sum(), 1.0));
      };
      const double limit = kLargestInnovation * sd();
      series = series.cwiseMin(limit).cwiseMax(-limit);
      if (sd() > 0) series /= sd();
    }
    innovations.transposeInPlace();
    known.transposeInPlace();
  }

  Eigen::MatrixXd innovations;
  Eigen::MatrixXd known;
};

double WeightOf(double correlation) {
  const double bounded = std::clamp(correlation, kWeakest, 0.999);
  return bounded * bounded / (1 - bounded * bounded);
}

}  // namespace

std::vector<Edge> CorrelationEdges(const Graph& given, std::span<const double> values,
                                   int nearest) {
  const int nodes = given.nodes();
  STDGMRF_CHECK(nodes <= kMostNodesForCorrelations && values.size() % nodes == 0);
  const auto [innovations, known] = Innovations(nodes, values);
  const Eigen::MatrixXd squares = innovations.array().square();
  std::map<NodePair, double> weights;
  std::vector<Neighbour> others(nodes);
  for (int first = 0; first < nodes; first += kRowsAtOnce) {
    const int count = std::min(kRowsAtOnce, nodes - first);
    const auto sums = [&](const Eigen::MatrixXd& all, const Eigen::MatrixXd& block) {
      return Eigen::ArrayXXd(InnerProducts(all, block.middleRows(first, count)));
    };
    const Eigen::ArrayXXd correlations =
        sums(innovations, innovations) /
        ((sums(squares, known) * sums(known, squares)).sqrt() + kPriorSteps);
    for (int node = first; node < first + count; ++node) {
      const auto with_node = correlations.col(node - first);
      const auto join = [&](int other) {
        if (other != node) weights[std::minmax(node, other)] = WeightOf(with_node[other]);
      };
      for (int other = 0; other < nodes; ++other) others[other] = {other, with_node[other]};
      // The node itself is among these. A sensor that was never read resembles no other, and keeps
      // only its given edges.
      for (const auto& [other, correlation] : ChooseNeighbours(others, nearest + 1)) {
        if (correlation != 0) join(other);
      }
      for (int e = given.pattern.row_begin[node]; e < given.pattern.row_begin[node + 1]; ++e)
        join(given.pattern.column[e]);
    }
  }
  std::vector<Edge> edges;
  edges.reserve(weights.size());
  for (const auto& [pair, weight] : weights) edges.push_back({pair.first, pair.second, weight});
  return edges;
}

}  // namespace stdgmrf
