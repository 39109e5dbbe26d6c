#include "core/learn/live_regression.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

namespace stdgmrf {
namespace {

// Comparing every pair of nodes costs nodes², and each node stores weights of its own.
constexpr int kMostNodesToRegress = 1000;
constexpr int kMostStepsCompared = 2000;
constexpr int kComparedLag = 3;
constexpr int kMostCellsRegressed = 200'000;
constexpr int kFewestRows = 48;
constexpr double kLeastRidge = 1e-3;
constexpr double kRidgePerEpisode = 50;

Eigen::MatrixXf ChangeCorrelations(const RawDepartures& departures, const CellMask& usable,
                                   int nodes) {
  const int rows = std::min(usable.steps - kComparedLag, kMostStepsCompared);
  Eigen::MatrixXd changes = Eigen::MatrixXd::Zero(rows, nodes);
  for (int row = 0; row < rows; ++row) {
    const auto step = static_cast<int>(int64_t{row} * (usable.steps - kComparedLag) / rows);
    for (int node = 0; node < nodes; ++node) {
      if (usable.At(step, node) && usable.At(step + kComparedLag, node))
        changes(row, node) = departures.At(step + kComparedLag, node) - departures.At(step, node);
    }
  }
  for (auto column : changes.colwise()) column.normalize();
  const Eigen::MatrixXf unit = changes.cast<float>();
  return unit.transpose() * unit;
}

// Adds one peer at a time: the one that explains most of what the earlier ones leave. The most
// correlated alone would all be upstream on one river, and miss its tributary. This is a Cholesky
// factorisation of the correlations plus a ridge, with that choice of pivots.
std::vector<int> ChoosePeers(const Eigen::MatrixXf& correlations, int node, float ridge) {
  Eigen::ArrayXf unexplained = correlations.col(node);
  Eigen::ArrayXf variances = correlations.diagonal().array() + ridge;
  Eigen::MatrixXf factor = Eigen::MatrixXf::Zero(correlations.rows(), kLivePeers);
  std::vector<int> peers;
  for (int turn = 0; turn < kLivePeers; ++turn) {
    Eigen::ArrayXf gains = unexplained.square() / variances.max(ridge);
    gains[node] = 0;
    for (const int peer : peers) gains[peer] = 0;
    int best = 0;
    if (!(gains.maxCoeff(&best) > 0)) break;
    peers.push_back(best);
    const float pivot = std::sqrt(std::max(variances[best], ridge));
    factor.col(turn) = (correlations.col(best) - factor * factor.row(best).transpose()) / pivot;
    const float explained = unexplained[best] / pivot;
    unexplained -= explained * factor.col(turn).array();
    variances -= factor.col(turn).array().square();
  }
  return peers;
}

struct RidgeFit {
  Eigen::VectorXd weights;
  double sd = 0;  // Of its error on other examples, by generalised cross-validation.
};

// `terms` has a column for each example, and they are worth `episodes` independent ones.
RidgeFit SolveRidge(Eigen::MatrixXd terms, const Eigen::VectorXd& targets, double episodes) {
  // A term that is always zero stays so.
  const Eigen::VectorXd scales =
      terms.rowwise().norm().unaryExpr([](double norm) { return norm > 0 ? 1 / norm : 0; });
  terms = scales.asDiagonal() * terms;
  const double ridge = kLeastRidge + kRidgePerEpisode / episodes;
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(terms.rows(), terms.rows());
  Eigen::MatrixXd gram = ridge * identity;
  gram.selfadjointView<Eigen::Lower>().rankUpdate(terms);
  const Eigen::MatrixXd inverse = gram.llt().solve(identity);
  const Eigen::VectorXd weights = inverse * (terms * targets);
  const double freedom = (identity - ridge * inverse).trace();
  const double rms = std::sqrt((targets - terms.transpose() * weights).array().square().mean());
  return {scales.cwiseProduct(weights), rms / std::max(1 - freedom / episodes, 0.1)};
}

// Appends the weights of one lead. Returns false if the node has too few readings.
bool AppendWeights(const RawDepartures& departures, const CellMask& usable, int node, int lead,
                   LiveFit::Node& fit) {
  std::vector<int> origins;
  for (int last = kLiveLags; last + lead < usable.steps; ++last) {
    if (usable.At(last, node) && usable.At(last + lead, node)) origins.push_back(last);
  }
  if (origins.size() < kFewestRows) return false;
  const int64_t rows =
      std::min<int64_t>(std::ssize(origins), kMostCellsRegressed / usable.sensors + kFewestRows);
  Eigen::MatrixXd terms(kLiveTerms, rows);
  Eigen::VectorXd changes(rows);
  for (int64_t row = 0; row < rows; ++row) {
    const int last = origins[row * origins.size() / rows];
    terms.col(row) = Eigen::VectorXd::Map(
        departures.Terms(node, fit.peers, last, last + lead).data(), kLiveTerms);
    changes[row] = departures.At(last + lead, node) - departures.At(last, node);
  }
  // The ridge should pull toward an autoregression, and not toward no change at all. So the share
  // of each departure that fades over the lead is taken out, and put back into the weights.
  const Eigen::VectorXd own = terms.row(kOwnLevelTerm);
  const double faded = std::clamp(-own.dot(changes) / (own.squaredNorm() + 1e-300), 0.0, 1.0);
  changes += faded * own;
  terms.middleRows<kLivePeers>(kPeerChangeTerms) +=
      faded * terms.middleRows<kLivePeers>(kPeerLevelTerms);
  const double overlap = 1 + (lead - 1) * (1 - faded);
  const double episodes =
      std::min(static_cast<double>(origins.size()) / overlap, static_cast<double>(rows));
  auto [solved, sd] = SolveRidge(std::move(terms), changes, episodes);
  solved[kOwnLevelTerm] -= faded;
  solved.segment<kLivePeers>(kPeerLevelTerms) +=
      faded * solved.segment<kLivePeers>(kPeerChangeTerms);
  const Eigen::VectorXf weights = solved.cast<float>();
  fit.weights.insert(fit.weights.end(), weights.begin(), weights.end());
  fit.sd.push_back(sd);
  return weights.allFinite() && std::isfinite(sd);
}

}  // namespace

std::vector<LiveFit::Node> FitLiveRegressions(const RawDepartures& departures,
                                              const CellMask& usable, int nodes,
                                              std::span<const LiveFit::Lead> leads) {
  if (nodes > kMostNodesToRegress) return {};
  const Eigen::MatrixXf correlations = ChangeCorrelations(departures, usable, nodes);
  // Choosing among many nodes overfits more than weighing a few does.
  const auto ridge =
      static_cast<float>(kLeastRidge + 2 * kRidgePerEpisode * kComparedLag / usable.steps);
  std::vector<LiveFit::Node> fits(nodes);
  for (int node = 0; node < nodes; ++node) {
    fits[node].peers = ChoosePeers(correlations, node, ridge);
    const auto append = [&](const LiveFit::Lead& lead) {
      return AppendWeights(departures, usable, node, lead.steps, fits[node]);
    };
    if (!std::ranges::all_of(leads, append)) fits[node] = {};
  }
  return fits;
}

}  // namespace stdgmrf
