#include "core/screen/health/peer_model.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <functional>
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

// The members of a model are the node and its peers. Fixed sizes are several times as fast, so the
// places that they leave over hold unrelated members that always read zero. The last holds a one.
constexpr int kMembers = kMostPeers + 1;
using Matrix = Eigen::Matrix<double, kMembers + 1, kMembers + 1>;
using Vector = Eigen::Matrix<double, kMembers + 1, 1>;
// A bit for each member that has no value.
using Absence = unsigned;

// Sets the peers' values, with zero for those that have none.
Absence ValuesAt(const NodeSeries& series, std::span<const int> peers, size_t step,
                 Vector& values) {
  Absence absence = 0;
  for (int i = 1; const int peer : peers) {
    const float value = series[peer][step];
    values[i] = std::isnan(value) ? 0 : value;
    if (std::isnan(value)) absence |= 1U << i;
    ++i;
  }
  return absence;
}

// A matrix for each set of absent members that has come up.
struct ByAbsence {
  template <class Make>
  Matrix& At(Absence absence, const Make& make) {
    if (places[absence] == 0) {
      entries.emplace_back(absence, make());
      places[absence] = static_cast<int>(entries.size());
    }
    return entries[places[absence] - 1].second;
  }

  std::array<int, 1 << kMembers> places = {};  // Counting from one.
  std::vector<std::pair<Absence, Matrix>> entries;
};

// The sweep operator. On the absent members m of a precision Q, it leaves -Cov(x_m | x_o) in their
// block, minus their regression on the others o beside it, and the precision of x_o in the rest.
Matrix Swept(Matrix matrix, Absence members) {
  for (; members != 0; members &= members - 1) {
    const int k = std::countr_zero(members);
    const Vector column = matrix.col(k);
    const Vector scaled = column / column[k];
    matrix.noalias() -= column * scaled.transpose();
    matrix.col(k) = scaled;
    matrix.row(k) = scaled;
    matrix(k, k) = -1 / column[k];
  }
  return matrix;
}

Matrix PrecisionOf(const Matrix& covariance) { return -Swept(covariance, (2U << kMembers) - 1); }

// The sums of products of the members and a constant.
ByAbsence SumsOfProducts(std::span<const float> of_node, const NodeSeries& series,
                         std::span<const int> peers) {
  ByAbsence sums;
  Vector values = Vector::Unit(kMembers);
  for (size_t step = 0; step < series[0].size(); ++step) {
    values[0] = of_node[step];
    if (std::isnan(values[0])) continue;
    const Absence absence = ValuesAt(series, peers, step, values);
    sums.At(absence, [] { return Matrix::Zero(); }).noalias() += values * values.transpose();
  }
  return sums;
}

void ImproveByEm(const ByAbsence& sums, int size, Vector& mean, Matrix& covariance) {
  const Matrix precision = PrecisionOf(covariance);
  Matrix expected = Matrix::Zero();
  for (const auto& [absence, sum] : sums.entries) {
    const Matrix swept = Swept(precision, absence);
    const Vector absent =
        Vector::NullaryExpr([&, absence = absence](Eigen::Index i) { return absence >> i & 1; });
    Matrix completed = sum;
    for (Absence left = absence; left != 0; left &= left - 1) {
      const int k = std::countr_zero(left);
      Vector regression = swept.col(k).cwiseProduct(absent - Vector::Ones());
      regression[kMembers] = mean[k] - regression.dot(mean);
      const Vector products = completed.lazyProduct(regression);
      completed.col(k) = products;
      completed.row(k) = products;
      completed(k, k) = products.dot(regression);
      expected.col(k) -= sum(kMembers, kMembers) * swept.col(k).cwiseProduct(absent);
    }
    expected += completed;
  }
  const double count = expected(kMembers, kMembers);
  mean.head(size) = expected.col(kMembers).head(size) / count;
  auto used = covariance.topLeftCorner(size, size);
  used = (expected / count - mean * mean.transpose()).topLeftCorner(size, size);
  // The least variance keeps a sensor that never moved from being infinitely sure.
  used.diagonal().array() = used.diagonal().array() * (1 + kUnrelatedSteps / count) + 1e-6;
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
  Vector center = Vector::Zero();
  center.head(size) = Eigen::VectorXd::Map(mean.data(), size);
  Matrix scale = Matrix::Identity();
  scale.topLeftCorner(size, size) = Eigen::MatrixXd::Map(covariance.data(), size, size);
  const Matrix precision = PrecisionOf(scale);
  ByAbsence sweeps;
  std::vector<Gaussian> predictions(series[0].size(), {kNoValue, kNoValue});
  Vector values = center;
  for (size_t step = 0; step < predictions.size(); ++step) {
    // The node itself counts as absent.
    const Absence absence = 1 | ValuesAt(series, peers, step, values);
    const int present = size - std::popcount(absence);
    if (present == 0) continue;
    const Matrix& swept = sweeps.At(absence, [&] { return Swept(precision, absence); });
    Vector departure = values - center;
    for (Absence left = absence; left != 0; left &= left - 1) departure[std::countr_zero(left)] = 0;
    const Vector weights = swept.lazyProduct(departure);
    const double widening =
        (kDegreesOfFreedom + departure.dot(weights)) / (kDegreesOfFreedom + present);
    predictions[step] = {center[0] - weights[0], std::sqrt(-swept(0, 0) * std::max(widening, 1.0))};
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
    values.reserve(series.size() * series[0].size());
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

PeerModel FitPeerModel(std::span<const float> values, const NodeSeries& series,
                       std::vector<int> peers) {
  std::erase_if(peers, [&](int other) {
    int shared = 0;
    for (size_t step = 0; step < values.size() && shared < kFewestSharedSteps; ++step)
      shared += std::isnan(values[step] + series[other][step]) ? 0 : 1;
    return shared < kFewestSharedSteps;
  });
  if (peers.size() < kFewestPeers) return {};
  const ByAbsence sums = SumsOfProducts(values, series, peers);
  const auto size = static_cast<int>(peers.size()) + 1;
  Vector mean = Vector::Zero();
  Matrix covariance = Matrix::Identity();
  for (int round = 0; round < kEmRounds; ++round) ImproveByEm(sums, size, mean, covariance);
  if (!covariance.allFinite()) return {};
  const Eigen::MatrixXd used = covariance.topLeftCorner(size, size);
  PeerModel model = {std::move(peers),
                     {mean.data(), mean.data() + size},
                     {used.data(), used.data() + used.size()}};
  model.lasting_sd = LastingSd(values, model.Predict(series));
  return model;
}

}  // namespace stdgmrf
