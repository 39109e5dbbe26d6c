#include "core/stats/neighbours.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_set>
#include <utility>

namespace stdgmrf {
namespace {

std::vector<Neighbour> Closest(const std::vector<Neighbour>& candidates, int count) {
  std::vector<Neighbour> chosen;
  for (const Neighbour& candidate : candidates) {
    if (std::ssize(chosen) == count) {
      if (candidate.closeness <= chosen.back().closeness) continue;
      chosen.pop_back();
    }
    chosen.insert(std::ranges::upper_bound(chosen, candidate.closeness, std::greater(),
                                           &Neighbour::closeness),
                  candidate);
  }
  return chosen;
}

std::vector<Neighbour> SelectForward(const std::vector<Neighbour>& candidates, int count,
                                     const Redundancy& redundancy) {
  const auto of_each = [&](const auto& number) -> Eigen::ArrayXd {
    return Eigen::ArrayXd::NullaryExpr(std::ssize(candidates),
                                       [&](Eigen::Index i) { return number(candidates[i]); });
  };
  Eigen::ArrayXd unexplained = of_each([](Neighbour candidate) { return candidate.closeness; });
  Eigen::ArrayXd variances = redundancy.ridge + of_each([&](Neighbour candidate) {
                               return redundancy.covariance(candidate.node, candidate.node);
                             });
  Eigen::ArrayXd open = Eigen::ArrayXd::Ones(variances.size());
  Eigen::MatrixXd factor = Eigen::MatrixXd::Zero(variances.size(), count);
  std::vector<Neighbour> chosen;
  for (int turn = 0, best = 0; turn < count; ++turn) {
    if (!((open * unexplained.square() / variances.max(redundancy.ridge)).maxCoeff(&best) > 0))
      break;
    chosen.push_back(candidates[best]);
    open[best] = 0;
    const double pivot = std::sqrt(std::max(variances[best], redundancy.ridge));
    const Eigen::VectorXd with_best = of_each([&](Neighbour candidate) {
      return redundancy.covariance(candidate.node, chosen.back().node);
    });
    factor.col(turn) = (with_best - factor * factor.row(best).transpose()) / pivot;
    const double explained = unexplained[best] / pivot;
    unexplained -= explained * factor.col(turn).array();
    variances -= factor.col(turn).array().square();
  }
  return chosen;
}

}  // namespace

std::vector<Neighbour> ChooseNeighbours(const std::vector<Neighbour>& candidates, int count,
                                        const Redundancy& redundancy) {
  if (candidates.empty() || count <= 0) return {};
  return redundancy.covariance ? SelectForward(candidates, count, redundancy)
                               : Closest(candidates, count);
}

std::vector<int> NodesAround(const Pattern& pattern, int node, int most) {
  std::vector<int> found = {node};
  if (pattern.rows() - 1 <= most) {
    found.resize(pattern.rows());
    std::iota(found.begin(), found.end(), 0);
  } else {
    std::unordered_set<int> seen = {node};
    for (size_t next = 0; next < found.size(); ++next) {
      const int row = found[next];
      for (int e = pattern.row_begin[row];
           e < pattern.row_begin[row + 1] && std::ssize(found) <= most; ++e) {
        if (seen.insert(pattern.column[e]).second) found.push_back(pattern.column[e]);
      }
    }
  }
  std::erase(found, node);
  return found;
}

}  // namespace stdgmrf
