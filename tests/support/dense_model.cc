#include "tests/support/dense_model.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "core/model/layers/formula_layer.h"

namespace stdgmrf {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

struct Affine {
  MatrixXd matrix;
  VectorXd bias;
};

double LogDeterminantOf(const MatrixXd& matrix) {
  return Eigen::PartialPivLU<MatrixXd>(matrix).matrixLU().diagonal().array().abs().log().sum();
}

std::vector<double> CovariatesAt(const RandomProblem& problem, int step, int node) {
  const int64_t count = std::ssize(problem.encoding.covariates);
  const auto first =
      problem.inputs.covariates.begin() + (step * problem.network->nodes() + node) * count;
  return {first, first + count};
}

// Weights come in rows of 16: each input's, the hidden bias, each output's, and then the scalars.
double PerceptronOutput(std::span<const double> weights, const std::vector<double>& in,
                        size_t output) {
  double sum = weights[(in.size() + 3) * 16 + output];
  for (size_t h = 0; h < 16; ++h) {
    double unit = weights[in.size() * 16 + h];
    for (size_t i = 0; i < in.size(); ++i) unit += weights[i * 16 + h] * in[i];
    sum += weights[(in.size() + 1 + output) * 16 + h] * std::max(unit, 0.0);
  }
  return sum;
}

Affine NeuralAffine(const RandomProblem& problem, const Layer& layer,
                    std::span<const double> weights, int step) {
  const Graph& graph = problem.network->temporal();
  const std::span<const double> scalars = weights.last(16);
  Affine affine = {MatrixXd::Identity(graph.nodes(), graph.nodes()),
                   VectorXd::Constant(graph.nodes(), scalars[3])};
  if (&layer.pattern() == &problem.network->diagonal()) {
    for (int node = 0; node < graph.nodes(); ++node) {
      affine.bias[node] += PerceptronOutput(weights, CovariatesAt(problem, step, node), 0);
    }
    return affine;
  }
  graph.pattern.ForEachEdge([&](int row, int e) {
    std::vector<double> in = {graph.Direction(e).x, graph.Direction(e).y,
                              graph.weight[e] / std::ranges::max(graph.weight)};
    for (const double value : CovariatesAt(problem, step, row)) in.push_back(value);
    const double diffusion = scalars[2] * scalars[2];
    affine.matrix(row, graph.pattern.column[e]) =
        diffusion + std::tanh(PerceptronOutput(weights, in, 0));
    affine.matrix(row, row) += std::tanh(PerceptronOutput(weights, in, 1)) - diffusion;
  });
  return affine;
}

Affine LayerAffine(const RandomProblem& problem, const Layer& layer,
                   std::span<const double> parameters, int step) {
  const auto slot = layer.slot().In(parameters);
  const auto* formula = dynamic_cast<const FormulaLayer*>(&layer);
  if (formula == nullptr) return NeuralAffine(problem, layer, slot, step);
  const Pattern& pattern = layer.pattern();
  std::vector<double> values(pattern.entries() + pattern.rows());
  formula->Evaluate(formula->AtStep(slot, problem.inputs.first_step + step), values);
  Affine affine = {MatrixXd::Zero(pattern.rows(), pattern.rows()), VectorXd(pattern.rows())};
  for (int row = 0; row < pattern.rows(); ++row) {
    for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e) {
      affine.matrix(row, pattern.column[e]) = values[e];
    }
    affine.bias[row] = values[pattern.entries() + row];
  }
  return affine;
}

Affine StackAffine(const RandomProblem& problem, const Layers& layers,
                   std::span<const double> parameters, int step) {
  const int nodes = problem.network->nodes();
  Affine stack = {MatrixXd::Identity(nodes, nodes), VectorXd::Zero(nodes)};
  for (const auto& layer : layers) {
    const Affine affine = LayerAffine(problem, *layer, parameters, step);
    stack = {affine.matrix * stack.matrix, affine.matrix * stack.bias + affine.bias};
  }
  return stack;
}

VectorXd TrendOf(const RandomProblem& problem, std::span<const double> parameters) {
  const int nodes = problem.network->nodes();
  const std::vector<double> coefficients = problem.architecture->trend().Evaluate(parameters);
  VectorXd trend = VectorXd::Zero(int64_t{problem.inputs.steps} * nodes);
  const int64_t count = problem.encoding.time_features();
  for (int step = 0; !coefficients.empty() && step < problem.inputs.steps; ++step) {
    auto coefficient = coefficients.begin();
    for (int node = 0; node < nodes; ++node) {
      double& level = trend[step * nodes + node];
      for (int f = 0; f < count; ++f)
        level += *coefficient++ * problem.inputs.time_features[step * count + f];
      for (const double value : CovariatesAt(problem, step, node)) level += *coefficient++ * value;
    }
  }
  return trend;
}

}  // namespace

MatrixXd LanesOf(const std::vector<float>& field) {
  MatrixXd lanes(std::ssize(field) / kLanes, kLanes);
  for (int i = 0; i < std::ssize(field); ++i) lanes(i / kLanes, i % kLanes) = field[i];
  return lanes;
}

DenseModel::DenseModel(const RandomProblem& problem, std::span<const double> parameters) {
  const Architecture& architecture = *problem.architecture;
  const Network& network = *problem.network;
  const int64_t n = network.nodes();
  const int steps = problem.inputs.steps;
  g = MatrixXd::Zero(steps * n, steps * n);
  b = VectorXd::Zero(steps * n);
  for (int k = 0; k < steps; ++k) {
    const bool initial = k < architecture.order();
    const Affine s = StackAffine(problem, initial ? architecture.initial() : architecture.spatial(),
                                 parameters, k);
    g.block(k * n, k * n, n, n) = s.matrix;
    b.segment(k * n, n) = s.bias;
    log_determinants += LogDeterminantOf(s.matrix);
    for (int lag = 1; !initial && lag <= architecture.order(); ++lag) {
      const Affine f = StackAffine(problem, architecture.lags()[lag - 1], parameters, k);
      g.block(k * n, (k - lag) * n, n, n) = MatrixXd(-s.matrix * f.matrix);
      b.segment(k * n, n) -= VectorXd(s.matrix * f.bias);
    }
  }
  b -= VectorXd(g * TrendOf(problem, parameters));

  const std::vector<double> noise = architecture.NoiseSd(parameters);
  const SparseMatrix& composites = network.composite_rows();
  h = MatrixXd::Zero(std::ssize(problem.inputs.readings), steps * n);
  y = VectorXd::Zero(h.rows());
  for (int row = 0; row < h.rows(); ++row) {
    const auto [value, variance] = problem.inputs.readings[row];
    if (variance == CellReading::kMissing) continue;
    const int sensor = row % network.sensors();
    const int64_t first = row / network.sensors() * n;
    const double sd = variance > 0 ? std::sqrt(variance) : noise[sensor];
    y[row] = value / sd;
    log_determinants -= std::log(sd);
    if (sensor < n) {
      h(row, first + sensor) = 1 / sd;
      continue;
    }
    for (int e = composites.pattern.row_begin[sensor - n];
         e < composites.pattern.row_begin[sensor - n + 1]; ++e) {
      h(row, first + composites.pattern.column[e]) = composites.values[e] / sd;
    }
  }
}

MatrixXd DenseModel::Precision() const {
  return MatrixXd(g.transpose()) * g + MatrixXd(h.transpose()) * h;
}

MatrixXd DenseModel::Covariance() const { return Precision().inverse(); }

VectorXd DenseModel::Mean() const {
  return Covariance() * VectorXd(MatrixXd(h.transpose()) * y - MatrixXd(g.transpose()) * b);
}

double DenseModel::ExpectedLogJoint(const MatrixXd& lanes) const {
  const VectorXd mean = lanes.col(0);
  double squares = VectorXd(g * mean + b).squaredNorm() + VectorXd(h * mean - y).squaredNorm();
  if (lanes.cols() > 1) {
    const MatrixXd samples = lanes.rightCols(lanes.cols() - 1);
    squares += (MatrixXd(g * samples).squaredNorm() + MatrixXd(h * samples).squaredNorm()) /
               static_cast<double>(samples.cols());
  }
  return log_determinants - squares / 2;
}

double DenseModel::LogLikelihood() const {
  return ExpectedLogJoint(Mean()) - LogDeterminantOf(Precision()) / 2;
}

MatrixXd DenseModel::SquaredResiduals(const VectorXd& x, int steps) const {
  MatrixXd squares = VectorXd(h * x - y).cwiseAbs2().reshaped(y.size() / steps, steps);
  const int64_t nodes = x.size() / steps;
  squares.topRows(nodes) += VectorXd(g * x + b).cwiseAbs2().reshaped(nodes, steps);
  return squares;
}

std::vector<double> FiniteDifferences(const Objective& objective, std::vector<double> point,
                                      double step) {
  std::vector<double> slopes;
  for (double& coordinate : point) {
    const double centre = std::exchange(coordinate, coordinate + step);
    const double above = objective(point);
    coordinate = centre - step;
    slopes.push_back((above - objective(point)) / (2 * step));
    coordinate = centre;
  }
  return slopes;
}

double GradientError(std::span<const double> expected, std::span<const double> gradient) {
  double largest = 0;
  for (const double slope : expected) largest = std::max(largest, std::abs(slope));
  double worst = 0;
  for (size_t i = 0; i < expected.size(); ++i) {
    if (!std::isfinite(gradient[i] - expected[i])) return HUGE_VAL;
    worst = std::max(worst, std::abs(gradient[i] - expected[i]) /
                                std::max(std::abs(expected[i]), largest / 100));
  }
  return worst;
}

}  // namespace stdgmrf
