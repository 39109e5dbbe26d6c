#include "core/adjust/kriging.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace stdgmrf {
namespace {

constexpr size_t kKrigingNodes = 12;
constexpr size_t kMostTrialNodes = 75;
constexpr int kMostTrialSteps = 150;
// The variance between two unrelated standardised readings. A variogram that was learned from a few
// close sensors would otherwise grow without end, and under a transform so would the mean.
constexpr double kUnrelated = 2;

double Quantile(std::vector<double> values, double share) {
  const auto own =
      values.begin() + static_cast<int64_t>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), own, values.end());
  return *own;
}

double VolatilityAt(const Estimates& estimates, int step, const std::vector<int>& around) {
  double sum = 0;
  for (const int node : around) sum += estimates.volatility[estimates.Cell(step, node)];
  return sum / static_cast<double>(around.size());
}

std::vector<int> ReadNodes(const Estimates& estimates) {
  std::vector<int> read;
  for (int node = 0; node < estimates.nodes; ++node) {
    int step = 0;
    while (step < estimates.inputs.steps && !estimates.inputs.At(step, node).present()) ++step;
    if (step < estimates.inputs.steps) read.push_back(node);
  }
  return read;
}

}  // namespace

Kriging::Kriging(const Positions& positions, const Estimates& estimates)
    : Kriging(positions, estimates, ReadNodes(estimates)) {}

Kriging::Kriging(const Positions& positions, const Estimates& estimates, std::vector<int> from)
    : positions_(positions), estimates_(estimates), read_(std::move(from)) {
  for (const Point point : positions.points) points_.push_back(positions.InSpace(point));
  if (read_.size() > 1) CrossValidate();
  if (read_.empty()) {
    read_.resize(estimates.nodes);
    std::iota(read_.begin(), read_.end(), 0);
  }
}

std::vector<int> Kriging::Nearest(const Chord& point, int except) const {
  std::vector<std::pair<double, int>> heap;
  for (const int node : read_) {
    const double squared = point.SquaredDistance(points_[node]);
    if (node == except || (heap.size() == kKrigingNodes && squared >= heap.front().first)) continue;
    heap.emplace_back(squared, node);
    std::ranges::push_heap(heap);
    if (heap.size() <= kKrigingNodes) continue;
    std::ranges::pop_heap(heap);
    heap.pop_back();
  }
  std::ranges::sort(heap);
  std::vector<int> nodes(heap.size());
  std::ranges::transform(heap, nodes.begin(), [](const auto& entry) { return entry.second; });
  return nodes;
}

Kriging::Place Kriging::Krige(const Chord& point, std::vector<int> nodes,
                              Variogram variogram) const {
  const auto between = [&](const Chord& a, const Chord& b) {
    return variogram.nugget +
           std::pow(a.SquaredDistance(b) / (spacing_ * spacing_), variogram.power / 2);
  };
  const int64_t count = std::ssize(nodes);
  Eigen::MatrixXd system = Eigen::MatrixXd::Ones(count + 1, count + 1);
  Eigen::VectorXd target = Eigen::VectorXd::Ones(count + 1);
  for (int i = 0; i < count; ++i) {
    target[i] = between(point, points_[nodes[i]]);
    for (int j = 0; j < i; ++j)
      system(i, j) = system(j, i) = between(points_[nodes[i]], points_[nodes[j]]);
  }
  system.diagonal().setZero();
  const Eigen::VectorXd solution = system.partialPivLu().solve(target);
  return {std::move(nodes), {solution.begin(), solution.end() - 1}, solution.dot(target)};
}

double Kriging::Mean(int step, const Place& place) const {
  double mean = 0;
  for (size_t i = 0; i < place.nodes.size(); ++i) {
    mean += place.weights[i] * estimates_.Mean(step, place.nodes[i]);
  }
  return mean;
}

void Kriging::CrossValidate() {
  struct Trial {
    int node;
    std::vector<int> others;
    // These have a row for each of some steps in which the node was read.
    Eigen::VectorXd own;
    Eigen::MatrixXd around;
    Eigen::VectorXd volatility;
  };
  std::vector<Trial> trials;
  std::vector<double> distances;
  for (size_t i = 0; i < read_.size(); i += read_.size() / kMostTrialNodes + 1) {
    Trial& trial = trials.emplace_back(Trial{read_[i], Nearest(points_[read_[i]], read_[i])});
    distances.push_back(std::sqrt(points_[trial.node].SquaredDistance(points_[trial.others[0]])));
    std::vector<int> steps;
    for (int step = 0, seen = 0; step < estimates_.inputs.steps; ++step) {
      if (!estimates_.inputs.At(step, trial.node).present()) continue;
      if (seen++ % (estimates_.inputs.steps / kMostTrialSteps + 1) == 0) steps.push_back(step);
    }
    trial.own.resize(std::ssize(steps));
    trial.around.resize(std::ssize(steps), std::ssize(trial.others));
    trial.volatility.resize(std::ssize(steps));
    for (int row = 0; row < std::ssize(steps); ++row) {
      trial.own[row] = estimates_.Mean(steps[row], trial.node);
      for (int column = 0; column < std::ssize(trial.others); ++column)
        trial.around(row, column) = estimates_.Mean(steps[row], trial.others[column]);
      trial.volatility[row] = VolatilityAt(estimates_, steps[row], trial.others);
    }
  }
  std::erase(distances, 0);
  if (!distances.empty()) spacing_ = Quantile(distances, 0.5);

  double least = HUGE_VAL;
  for (const double power : {1.0, 0.5, 1.5}) {
    // Never zero, so that sensors at one spot leave the system regular.
    for (const double nugget : {0.01, 0.2, 1.0, 4.0}) {
      double squares = 0;
      std::vector<double> scaled;
      for (const Trial& trial : trials) {
        const Place place = Krige(points_[trial.node], trial.others, {power, nugget});
        const Eigen::VectorXd errors =
            trial.own -
            trial.around * Eigen::VectorXd::Map(place.weights.data(), trial.around.cols());
        squares += errors.squaredNorm();
        const double sd = std::sqrt(place.variogram);
        for (int row = 0; row < errors.size(); ++row)
          scaled.push_back(std::abs(errors[row]) / (trial.volatility[row] * sd));
      }
      if (squares >= least) continue;
      least = squares;
      variogram_ = {power, nugget};
      // Few sites give a poor idea of how much sites differ.
      const double doubt = 1 + 2.0 / static_cast<double>(read_.size());
      scale_ = doubt * Quantile(std::move(scaled), 0.9) / CentralQuantile(0.9);
    }
  }
}

Kriging::Place Kriging::Locate(Point point) const {
  const Chord own = positions_.InSpace(point);
  std::vector<int> nodes = Nearest(own, -1);
  if (own.SquaredDistance(points_[nodes[0]]) == 0) return {{nodes[0]}, {1}, 0};
  if (nodes.size() == 1) return {nodes, {1}, 1};
  return Krige(own, std::move(nodes), variogram_);
}

Kriging::Place Kriging::LocateFromOthers(int node) const {
  if (read_.size() == 1) return {read_, {1}, 1};
  return Krige(points_[node], Nearest(points_[node], node), variogram_);
}

Gaussian Kriging::At(int step, const Place& place, bool with_noise) const {
  double together = 0;
  double apart = 0;
  for (size_t i = 0; i < place.nodes.size(); ++i) {
    const double share = place.weights[i] * estimates_.Standardised(step, place.nodes[i], false).sd;
    together += share;
    apart += share * share;
  }
  const double noise = with_noise ? estimates_.noise_sd[place.nodes[0]] : 0;
  const double own = std::pow(VolatilityAt(estimates_, step, place.nodes), 2) *
                     (std::min(scale_ * scale_ * place.variogram, kUnrelated) + noise * noise);
  return {Mean(step, place), std::sqrt(std::max(together * together, apart) + own)};
}

}  // namespace stdgmrf
