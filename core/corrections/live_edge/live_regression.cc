#include "core/corrections/live_edge/live_regression.h"

#include <algorithm>
#include <numeric>

#include "core/backend/host_threads.h"
#include "core/stats/inner_products.h"
#include "core/stats/neighbours.h"
#include "core/stats/ridge.h"

namespace stdgmrf {
namespace {

// Comparing every pair of nodes costs nodes². Beyond this, each regression also gets so few rows
// that it does harm: on 2,261 cells of sea temperature it raised the live RMSE by a fifth.
constexpr int kMostNodesToRegress = 1000;
constexpr int kMostStepsCompared = 2000;
constexpr int kComparedLag = 3;
constexpr int kMostCellsRegressed = 200'000;
constexpr int kFewestRows = 48;
constexpr double kLeastRidge = 1e-3;
constexpr double kRidgePerDraw = 50;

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
  return Gram(changes.transpose()).cast<float>();
}

std::vector<int> ChoosePeers(const Eigen::MatrixXf& correlations, int node, double ridge) {
  std::vector<Neighbour> others;
  for (int other = 0; other < correlations.rows(); ++other) {
    if (other != node) others.push_back({other, correlations(other, node)});
  }
  std::vector<int> peers;
  for (const Neighbour& peer : ChooseNeighbours(
           others, kLivePeers, {[&](int a, int b) { return correlations(a, b); }, ridge}))
    peers.push_back(peer.node);
  return peers;
}

struct RidgeFit {
  Eigen::VectorXd weights;
  double sd = 0;  // Of its error on other examples, by generalised cross-validation.
};

// `terms` has a column for each example, and they are worth `draws` independent ones.
RidgeFit FitAndValidate(const Eigen::MatrixXd& terms, const Eigen::VectorXd& targets,
                        double draws) {
  const Ridge ridge(terms, targets);
  const Eigen::VectorXd penalties = (kLeastRidge + kRidgePerDraw / draws) * ridge.gram().diagonal();
  const Eigen::MatrixXd covariance = ridge.Covariance(penalties);
  const Eigen::VectorXd weights = covariance * ridge.moments();
  const double freedom = covariance.cwiseProduct(ridge.gram()).sum();
  const double rms = std::sqrt(ridge.Loss(weights) / static_cast<double>(targets.size()));
  return {weights, rms / std::max(1 - freedom / draws, 0.1)};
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
  const Eigen::VectorXd levels = terms.row(kOwnLevelTerm);
  const double faded = std::clamp(-levels.dot(changes) / (levels.squaredNorm() + 1e-300), 0.0, 1.0);
  changes += faded * levels;
  terms.middleRows<kLivePeers>(kPeerChangeTerms) +=
      faded * terms.middleRows<kLivePeers>(kPeerLevelTerms);
  const double overlap = 1 + (lead - 1) * (1 - faded);
  const double draws =
      std::min(static_cast<double>(origins.size()) / overlap, static_cast<double>(rows));
  auto [solved, sd] = FitAndValidate(terms, changes, draws);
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
  const double ridge = kLeastRidge + 2 * kRidgePerDraw * kComparedLag / usable.steps;
  std::vector<LiveFit::Node> fits(nodes);
  ParallelFor(nodes, [&](int node) {
    fits[node].peers = ChoosePeers(correlations, node, ridge);
    const auto append = [&](const LiveFit::Lead& lead) {
      return AppendWeights(departures, usable, node, lead.steps, fits[node]);
    };
    if (!std::ranges::all_of(leads, append)) fits[node] = {};
  });
  return fits;
}

}  // namespace stdgmrf
