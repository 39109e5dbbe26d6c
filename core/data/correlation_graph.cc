#include "core/data/correlation_graph.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "base/check.h"
#include "core/data/paired_moments.h"

namespace stdgmrf {
namespace {

constexpr int kRowsAtOnce = 256;
constexpr float kPriorSteps = 10;  // Steps' worth of belief that two sensors are unrelated.
constexpr float kWeakest = 0.02;   // Keeps every weight above zero.
constexpr float kLargestNews = 4;  // In sd, so that one storm does not choose the neighbours.

// [step][node]. `news` is zero where `known` is, and has a mean square of 1 elsewhere.
struct News {
  News(int nodes, std::span<const double> values)
      : news(Eigen::MatrixXf::Zero(std::ssize(values) / nodes, nodes)), known(news) {
    PairedMoments successive;
    for (size_t cell = nodes; cell < values.size(); ++cell)
      successive.Add(values[cell - nodes], values[cell]);
    // All of the persistence would leave little but the noise.
    const double persistence = 0.9 * std::max(successive.Correlation(), 0.0);
    for (int node = 0; node < nodes; ++node) {
      double expected = 0;
      for (int64_t step = 0; step < news.rows(); ++step) {
        const double value = values[step * nodes + node];
        expected *= persistence;
        if (std::isnan(value)) continue;
        news(step, node) = static_cast<float>(value - std::exchange(expected, value));
        known(step, node) = 1;
      }
      auto own = news.col(node);
      const auto sd = [&] { return own.norm() / std::sqrt(std::max(known.col(node).sum(), 1.0F)); };
      const float limit = kLargestNews * sd();
      own = own.cwiseMin(limit).cwiseMax(-limit);
      if (sd() > 0) own /= sd();
    }
  }

  Eigen::MatrixXf news;
  Eigen::MatrixXf known;
};

double WeightOf(float correlation) {
  const double own = std::clamp(correlation, kWeakest, 0.999F);
  return own * own / (1 - own * own);
}

}  // namespace

std::vector<Edge> CorrelationEdges(const Graph& given, std::span<const double> values,
                                   int nearest) {
  const int nodes = given.nodes();
  STDGMRF_CHECK(nodes <= kMostNodesForCorrelations && values.size() % nodes == 0);
  const auto [news, known] = News(nodes, values);
  const Eigen::MatrixXf squares = news.array().square();
  std::map<NodePair, double> weights;
  std::vector<int> others(nodes);
  for (int first = 0; first < nodes; first += kRowsAtOnce) {
    const int count = std::min(kRowsAtOnce, nodes - first);
    const auto sums = [&](const Eigen::MatrixXf& all, const Eigen::MatrixXf& own) {
      return Eigen::ArrayXXf(all.transpose() * own.middleCols(first, count));
    };
    const Eigen::ArrayXXf correlations =
        sums(news, news) / ((sums(squares, known) * sums(known, squares)).sqrt() + kPriorSteps);
    for (int node = first; node < first + count; ++node) {
      const auto own = correlations.col(node - first);
      const auto join = [&](int other) {
        if (other != node) weights[std::minmax(node, other)] = WeightOf(own[other]);
      };
      std::iota(others.begin(), others.end(), 0);
      const auto end = others.begin() + std::min(nearest + 1, nodes);
      std::ranges::partial_sort(others, end, {},
                                [&](int other) { return std::pair(-own[other], other); });
      // A sensor that was never read resembles no other, and keeps only its given edges.
      for (auto other = others.begin(); other != end; ++other) {
        if (own[*other] != 0) join(*other);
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
