#include "core/screen/health/peer_model.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include "core/data/correlation_graph.h"
#include "core/data/peers.h"
#include "core/data/readings.h"

namespace stdgmrf {
namespace {

constexpr int kMostNodesToCorrelate = 1000;
constexpr int kFewestSharedSteps = 48;
// With one peer, nothing says which of the two is wrong.
constexpr size_t kFewestPeers = 2;
constexpr int kEmRounds = 6;
constexpr double kDegreesOfFreedom = 8;  // ν
// Steps' worth of belief that the sensors are unrelated. It keeps a short record from looking
// more predictable than it is.
constexpr double kUnrelatedSteps = 1;

// On the stack. The members of a model are the node, its peers and, in sums, a constant.
constexpr int kMostMembers = kMostPeers + 2;
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMostMembers, kMostMembers>;
using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMostMembers>;
// A bit for each member that has a value.
using Presence = unsigned;

// Sets the members' values from number `first` on, with zero for those that have none.
Presence ValuesAt(const NodeSeries& series, std::span<const int> members, size_t step, int first,
                  Vector& values) {
  Presence presence = 0;
  for (int i = first; const int member : members) {
    const float value = series[member][step];
    values[i] = std::isnan(value) ? 0 : value;
    if (!std::isnan(value)) presence |= 1U << i;
    ++i;
  }
  return presence;
}

// The inverse of the covariance of the members that are present, with zeros for the others.
Matrix PrecisionOf(Presence presence, Matrix covariance) {
  Matrix present = Matrix::Identity(covariance.rows(), covariance.rows());
  for (int i = 0; i < covariance.rows(); ++i) {
    if ((presence >> i & 1) != 0) continue;
    covariance.row(i).setZero();
    covariance.col(i).setZero();
    covariance(i, i) = 1;
    present(i, i) = 0;
  }
  return covariance.ldlt().solve(present);
}

// The sums of products of the members and a constant, apart for each set that is present.
std::map<Presence, Matrix> SumsOfProducts(const NodeSeries& series, std::span<const int> members) {
  const auto size = static_cast<int>(members.size());
  std::map<Presence, Matrix> sums;
  Vector values = Vector::Ones(size + 1);
  for (size_t step = 0; step < series[0].size(); ++step) {
    if (std::isnan(series[members[0]][step])) continue;
    const Presence presence = ValuesAt(series, members, step, 0, values);
    const auto [entry, added] = sums.try_emplace(presence);
    if (added) entry->second.setZero(size + 1, size + 1);
    entry->second.noalias() += values * values.transpose();
  }
  return sums;
}

void ImproveByEm(const std::map<Presence, Matrix>& sums, Vector& mean, Matrix& covariance) {
  const auto size = mean.size();
  Matrix expected = Matrix::Zero(size + 1, size + 1);
  for (const auto& [presence, sum] : sums) {
    const Matrix gain = covariance * PrecisionOf(presence, covariance);
    Matrix completion = Matrix::Identity(size + 1, size + 1);
    completion.topRows(size) << gain, mean - gain * mean;
    expected += completion * sum * completion.transpose();
    expected.topLeftCorner(size, size) += sum(size, size) * (covariance - gain * covariance);
  }
  const double count = expected(size, size);
  mean = expected.col(size).head(size) / count;
  covariance = expected.topLeftCorner(size, size) / count - mean * mean.transpose();
  // The least variance keeps a sensor that never moved from being infinitely sure.
  covariance.diagonal().array() =
      covariance.diagonal().array() * (1 + kUnrelatedSteps / count) + 1e-6;
}

// The rms of the residuals' means over blocks of steps.
double LastingSd(std::span<const float> values, std::span<const Gaussian> predicted) {
  constexpr int kBlockSteps = 24;
  // One block of half an sd stands in where there are few.
  double squares = 0.25;
  int blocks = 1;
  double sum = 0;
  for (size_t step = 0, count = 0; step < values.size(); ++step) {
    const double z = (values[step] - predicted[step].mean) / predicted[step].sd;
    if (std::isnan(z)) continue;
    sum += z;
    if (++count % kBlockSteps != 0) continue;
    squares += std::pow(std::exchange(sum, 0) / kBlockSteps, 2);
    ++blocks;
  }
  return std::sqrt(squares / blocks);
}

}  // namespace

std::vector<Gaussian> PeerModel::Predict(const NodeSeries& series) const {
  const auto size = static_cast<int>(mean.size());
  const Vector center = Eigen::Map<const Eigen::VectorXd>(mean.data(), size);
  const Matrix scale = Eigen::Map<const Eigen::MatrixXd>(covariance.data(), size, size);
  std::map<Presence, Matrix> precisions;
  std::vector<Gaussian> predictions(series[0].size(), {kNoValue, kNoValue});
  Vector values = Vector::Zero(size);
  for (size_t step = 0; step < predictions.size(); ++step) {
    const Presence presence = ValuesAt(series, peers, step, 1, values);
    if (presence == 0) continue;
    const auto [entry, added] = precisions.try_emplace(presence);
    Matrix& precision = entry->second;
    if (added) {
      precision = PrecisionOf(presence, scale);
      // The node's own corner is free, and keeps its variance given these peers.
      precision(0, 0) = scale(0, 0) - scale.col(0).dot(precision * scale.col(0));
    }
    Vector departure = values - center;
    departure[0] = 0;
    const Vector weights = precision.lazyProduct(departure);
    const double widening = (kDegreesOfFreedom + departure.dot(weights)) /
                            (kDegreesOfFreedom + std::popcount(presence));
    predictions[step] = {center[0] + scale.col(0).dot(weights),
                         std::sqrt(precision(0, 0) * std::max(widening, 1.0))};
  }
  return predictions;
}

void PeerModel::Transfer(Archive& archive, size_t models) {
  archive.Numbers("peers", peers, {0, static_cast<double>(models) - 1});
  archive.Numbers("mean", mean);
  archive.Numbers("covariance", covariance);
  archive.Number("lasting_sd", lasting_sd, {0, HUGE_VAL});
  const size_t size = empty() ? 0 : peers.size() + 1;
  archive.Require(peers.size() <= kMostPeers && mean.size() == size &&
                  covariance.size() == size * size);
}

std::vector<std::vector<int>> ChooseHealthPeers(const Graph& graph, const NodeSeries& series) {
  const int nodes = graph.nodes();
  Graph correlated;
  if (nodes <= kMostNodesToCorrelate) {
    std::vector<double> values;
    for (size_t step = 0; step < series[0].size(); ++step) {
      for (const std::vector<float>& history : series) values.push_back(history[step]);
    }
    correlated = GraphFromEdges(nodes, CorrelationEdges(graph, values, kMostPeers), {});
  }
  const Peers strongest(nodes <= kMostNodesToCorrelate ? correlated : graph);
  std::vector<std::vector<int>> peers(nodes);
  for (int node = 0; node < nodes; ++node) {
    for (const Neighbour& peer : strongest.Of(node)) peers[node].push_back(peer.node);
  }
  return peers;
}

PeerModel FitPeerModel(const NodeSeries& series, int node, std::vector<int> peers) {
  std::erase_if(peers, [&](int other) {
    int shared = 0;
    for (size_t step = 0; step < series[node].size() && shared < kFewestSharedSteps; ++step)
      shared += std::isnan(series[node][step] + series[other][step]) ? 0 : 1;
    return shared < kFewestSharedSteps;
  });
  if (peers.size() < kFewestPeers) return {};
  std::vector<int> members = {node};
  members.insert(members.end(), peers.begin(), peers.end());
  const std::map<Presence, Matrix> sums = SumsOfProducts(series, members);
  const auto size = std::ssize(members);
  Vector mean = Vector::Zero(size);
  Matrix covariance = Matrix::Identity(size, size);
  for (int round = 0; round < kEmRounds; ++round) ImproveByEm(sums, mean, covariance);
  if (!covariance.allFinite()) return {};
  PeerModel model = {std::move(peers),
                     {mean.data(), mean.data() + size},
                     {covariance.data(), covariance.data() + size * size}};
  model.lasting_sd = LastingSd(series[node], model.Predict(series));
  return model;
}

}  // namespace stdgmrf
