// Fits the regressions of panel.h.

#include <algorithm>
#include <cmath>

#include "core/backend/host_threads.h"
#include "core/corrections/experts/panel.h"
#include "core/corrections/experts/terms.h"
#include "core/stats/neighbours.h"
#include "core/stats/ridge.h"

namespace stdgmrf {
namespace {

constexpr int kFewestReadings = 4;  // For a line.
constexpr int kFewestRows = 40;     // For a regression.
constexpr int kMostRows = 4000;
constexpr double kRidgeRows = 10;  // The ridge is as strong as this many rows.

// Chooses peers by the correlation of what each step adds to the one before.
class PeerChooser {
 public:
  PeerChooser(const PlainSeries& series, const Pattern& graph)
      : graph_(graph), changes_(std::min(series.steps() - 1, kMostRows / 2), series.nodes()) {
    constexpr float kKept = 0.7;
    for (int node = 0; node < series.nodes(); ++node) {
      const auto departure = [&](int64_t row) {
        return series.values(row, node) - series.usual(row, node);
      };
      for (int64_t i = 0; i < changes_.rows(); ++i) {
        const int64_t row = i * (series.steps() - 1) / changes_.rows();
        changes_(i, node) = departure(row + 1) - kKept * departure(row);
      }
      changes_.col(node).array() -= changes_.col(node).mean();
      changes_.col(node).normalize();
    }
  }

  std::vector<int> Of(int node) const {
    constexpr int kShortList = 4 * kExpertPeers;
    constexpr int64_t kMostProducts = 400'000'000;  // In a large network, only near nodes compete.
    const auto correlation = [&](int a, int b) { return changes_.col(a).dot(changes_.col(b)); };
    std::vector<Neighbour> others;
    const auto most = static_cast<int>(kMostProducts / changes_.size());
    for (const int other : NodesAround(graph_, node, std::max(most, kShortList)))
      others.push_back({other, std::abs(correlation(node, other))});
    others = ChooseNeighbours(others, kShortList);
    for (Neighbour& other : others) other.closeness = correlation(node, other.node);
    // Choosing among many nodes overfits more than weighing a few does.
    const double ridge = 1e-3 + 5 * kRidgeRows / static_cast<double>(changes_.rows());
    std::vector<int> peers;
    for (const Neighbour& peer : ChooseNeighbours(others, kExpertPeers, {correlation, ridge}))
      peers.push_back(peer.node);
    return peers;
  }

 private:
  const Pattern& graph_;
  Eigen::MatrixXf changes_;
};

// Fits one node's regressions. The series must outlive it.
class NodeFitter {
 public:
  NodeFitter(const PlainSeries& series, int node, std::span<const int> peers)
      : values_(series.values.col(node)),
        read_(series.read.col(node).cast<float>()),
        terms_(Terms(series, node, peers)),
        own_terms_(static_cast<int>(2 + series.covariates.size())) {
    for (int row = 1; row < series.steps(); ++row) {
      if (series.read(row - 1, node) && series.read(row, node)) rows_.push_back(row);
    }
  }

  Panel::Regression Fit(Expert expert, int lags) const {
    Eigen::VectorXf weights = Eigen::VectorXf::Zero(1);
    if (expert != Expert::kAlone) {
      if (rows_.size() < kFewestRows) return {};
      weights = Solve(expert == Expert::kUsual ? own_terms_ : terms_.cols(), 0);
      // Generalised least squares, for a residual that is an autoregression.
      if (expert != Expert::kLevels)
        weights = Solve(weights.size(), Persistence(Residual(weights)));
    }
    weights[0] += Residual(weights).dot(read_) / read_.sum();
    const Eigen::VectorXf residual = Residual(weights);
    Panel::Regression regression = {{weights.begin(), weights.end()},
                                    Autocovariance(residual, lags)};
    for (const int row : rows_)
      regression.roughness +=
          std::abs(residual[row] - residual[row - 1]) / static_cast<float>(rows_.size());
    const bool sound = regression.covariance[0] > 1e-12 && regression.covariance[0] < 1e12 &&
                       weights.cwiseAbs().maxCoeff() < 1e6;
    return sound ? regression : Panel::Regression();
  }

 private:
  Eigen::VectorXf Residual(const Eigen::VectorXf& weights) const {
    return values_ - terms_.leftCols(weights.size()) * weights;
  }

  float Persistence(const Eigen::VectorXf& residual) const {
    PairedMoments successive;
    for (const int row : rows_) successive.Add(residual[row - 1], residual[row]);
    return static_cast<float>(std::clamp(successive.Correlation(), 0.0, 0.98));
  }

  // Regresses each reading, less `kept` times the one before. The ridge pulls to the usual value.
  Eigen::VectorXf Solve(Eigen::Index count, float kept) const {
    const int64_t rows = std::min<int64_t>(std::ssize(rows_), kMostRows);
    Eigen::MatrixXd terms(count, rows);
    Eigen::VectorXd targets(rows);
    for (int64_t i = 0; i < rows; ++i) {
      const int row = rows_[i * rows_.size() / rows];
      terms.col(i) =
          (terms_.row(row).head(count) - kept * terms_.row(row - 1).head(count)).cast<double>();
      targets[i] = values_[row] - kept * values_[row - 1];
    }
    const Ridge ridge(terms, targets);
    Eigen::VectorXd penalties =
        (1e-4 + kRidgeRows / static_cast<double>(rows)) * ridge.gram().diagonal();
    penalties[0] = 0;
    return ridge.Solve(penalties, Eigen::VectorXd::Unit(count, 1)).cast<float>();
  }

  Eigen::VectorXf values_;
  Eigen::VectorXf read_;
  Eigen::MatrixXf terms_;
  int own_terms_;
  std::vector<int> rows_;  // Those that were read, as was the one before.
};

}  // namespace

Panel::Panel(const PlainSeries& series, const Pattern& graph, std::span<const Expert> experts,
             int lags)
    : nodes_(series.nodes()) {
  std::optional<PeerChooser> chooser;
  if (std::ranges::max(experts) >= Expert::kLevels) chooser.emplace(series, graph);
  ParallelFor(series.nodes(), [&](int node) {
    if (series.read.col(node).count() < kFewestReadings) return;
    Node& fit = nodes_[node];
    if (chooser) fit.peers = chooser->Of(node);
    fit.lowest = series.read.col(node).select(series.values.col(node), HUGE_VALF).minCoeff();
    fit.highest = series.read.col(node).select(series.values.col(node), -HUGE_VALF).maxCoeff();
    const NodeFitter fitter(series, node, fit.peers);
    for (const Expert expert : experts) fit.regressions.push_back(fitter.Fit(expert, lags));
    if (fit.regressions[0].weights.empty()) fit = {};
  });
}

void Panel::PoolCovariances(double share) {
  for (size_t expert = 0; expert < kMostExperts - kFirstRegression; ++expert) {
    std::vector<Eigen::Map<Eigen::VectorXf>> covariances;
    for (Node& node : nodes_) {
      if (expert >= node.regressions.size() || node.regressions[expert].weights.empty()) continue;
      std::vector<float>& covariance = node.regressions[expert].covariance;
      covariances.emplace_back(covariance.data(), covariance.size());
    }
    if (covariances.empty()) continue;
    Eigen::VectorXf mean = Eigen::VectorXf::Zero(covariances[0].size());
    for (const auto& covariance : covariances)
      mean += covariance / (covariance[0] * static_cast<float>(covariances.size()));
    for (auto& covariance : covariances)
      covariance += static_cast<float>(share) * (float{covariance[0]} * mean - covariance);
  }
}

}  // namespace stdgmrf
