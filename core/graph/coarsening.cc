#include "core/graph/coarsening.h"

#include <Eigen/SparseCore>
#include <algorithm>

namespace stdgmrf {
namespace {

using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

constexpr int kFewestNodesToCoarsen = 13;
// An edge is strong from this share of the heaviest edge at one of its ends.
constexpr double kStrongShare = 0.5;
// The weights of two Jacobi sweeps that make a Chebyshev polynomial: 1 / (1 - cos(2πk / 5)).
constexpr double kSweepWeights[] = {1.4472136, 0.5527864};
constexpr int kBumpHops = 5;
// Where every node is a few hops from every other, bumps cover the whole graph and are no help.
constexpr int64_t kMostBumpsAtNode = 40;

Sparse StrongEdges(Sparse weights) {
  std::vector<double> heaviest(weights.rows());
  for (int row = 0; row < weights.rows(); ++row) {
    for (Sparse::InnerIterator edge(weights, row); edge; ++edge)
      heaviest[row] = std::max(heaviest[row], edge.value());
  }
  weights.prune([&](Eigen::Index row, Eigen::Index column, double weight) {
    return weight >= kStrongShare * std::min(heaviest[row], heaviest[column]);
  });
  return weights;
}

// The indicators, as columns. A node starts an aggregate with its neighbours if none of them has
// one yet. The rest join their heaviest neighbour's. A node without edges needs none.
Sparse Aggregates(const Sparse& strong) {
  constexpr int kNone = -1;
  std::vector<int> owner(strong.rows(), kNone);
  int count = 0;
  for (int row = 0; row < strong.rows(); ++row) {
    bool free = owner[row] == kNone && strong.row(row).nonZeros() > 0;
    for (Sparse::InnerIterator edge(strong, row); edge; ++edge)
      free = free && owner[edge.col()] == kNone;
    if (!free) continue;
    for (Sparse::InnerIterator edge(strong, row); edge; ++edge) owner[edge.col()] = count;
    owner[row] = count++;
  }
  std::vector<Eigen::Triplet<double>> members;
  for (int row = 0; row < strong.rows(); ++row) {
    int aggregate = owner[row];
    double heaviest = 0;
    for (Sparse::InnerIterator edge(strong, row); edge && owner[row] == kNone; ++edge) {
      if (owner[edge.col()] == kNone || edge.value() <= heaviest) continue;
      heaviest = edge.value();
      aggregate = owner[edge.col()];
    }
    if (aggregate != kNone) members.emplace_back(row, aggregate, 1);
  }
  Sparse indicators(strong.rows(), count);
  indicators.setFromTriplets(members.begin(), members.end());
  return indicators;
}

// Empty if the bumps grow too wide.
Sparse Smoothed(const Sparse& weights, Sparse bumps) {
  const Eigen::VectorXd degree = weights * Eigen::VectorXd::Ones(weights.cols());
  const Sparse mean = degree.cwiseMax(1e-300).cwiseInverse().asDiagonal() * weights;
  for (const double weight : kSweepWeights) {
    // A bound on the product's entries, since a hub would make it dense.
    int64_t entries = 0;
    for (int e = 0; e < mean.nonZeros(); ++e)
      entries += bumps.row(mean.innerIndexPtr()[e]).nonZeros();
    if (entries > kMostBumpsAtNode * mean.nonZeros()) return {};
    bumps = (1 - weight) * bumps + weight * Sparse(mean * bumps);
  }
  return bumps.nonZeros() <= kMostBumpsAtNode * bumps.rows() ? bumps : Sparse();
}

SparseMatrix Compressed(const Sparse& matrix) {
  SparseMatrix result;
  for (int row = 0; row < matrix.rows(); ++row) {
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry) {
      result.pattern.column.push_back(static_cast<int>(entry.col()));
      result.values.push_back(static_cast<float>(entry.value()));
    }
    result.pattern.row_begin.push_back(result.pattern.entries());
  }
  return result;
}

}  // namespace

std::vector<CoarseLevel> Coarsen(const Graph& graph) {
  std::vector<Eigen::Triplet<double>> edges;
  graph.pattern.ForEachEdge(
      [&](int row, int e) { edges.emplace_back(row, graph.pattern.column[e], graph.weight[e]); });
  Sparse weights(graph.nodes(), graph.nodes());
  weights.setFromTriplets(edges.begin(), edges.end());
  std::vector<CoarseLevel> levels;
  while (weights.rows() >= kFewestNodesToCoarsen && weights.nonZeros() > 0) {
    const Sparse aggregates = Aggregates(StrongEdges(weights));
    const Sparse bumps = Smoothed(weights, aggregates);
    if (bumps.size() == 0) break;
    weights = Sparse(aggregates.transpose()) * weights * aggregates;
    weights.prune([](Eigen::Index row, Eigen::Index column, double) { return row != column; });
    levels.push_back({Compressed(bumps), Compressed(bumps.transpose()),
                      ColourAtDistance(Compressed(weights).pattern, kBumpHops)});
  }
  return levels;
}

}  // namespace stdgmrf
