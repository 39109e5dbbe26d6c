#include "core/corrections/experts/terms.h"

#include <algorithm>

namespace stdgmrf {

Eigen::MatrixXf Terms(const PlainSeries& series, int node, std::span<const int> peers) {
  constexpr size_t kLaggedPeers = 4;
  const size_t lagged = std::min(peers.size(), kLaggedPeers);
  const int pairs = series.steps() - 1;
  Eigen::MatrixXf terms = Eigen::MatrixXf::Zero(
      series.steps(), static_cast<int>(2 + series.covariates.size() + peers.size() + 2 * lagged));
  int column = 0;
  terms.col(column++).setOnes();
  terms.col(column++) = series.usual.col(node);
  for (const Eigen::MatrixXf& covariate : series.covariates)
    terms.col(column++) = covariate.col(node);
  const int first_peer = column;
  for (const int peer : peers)
    terms.col(column++) = series.values.col(peer) - series.usual.col(peer);
  for (int peer = first_peer; column < terms.cols(); ++peer, column += 2) {
    terms.col(column).head(pairs) = terms.col(peer).tail(pairs) - terms.col(peer).head(pairs);
    terms.col(column + 1).tail(pairs) = terms.col(column).head(pairs);
  }
  return terms;
}

}  // namespace stdgmrf
