#include "core/graph/spectrum.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace stdgmrf {
namespace {

constexpr int kMostNodesForEigenvalues = 1000;
constexpr int kLanczosSteps = 40;
// The relative error falls as one over the root of probes times nodes.
constexpr int kProbeCells = 400'000;
constexpr int kFewestProbes = 4;
constexpr int kMostProbes = 256;

// The entries of D^(-1/2) A D^(-1/2), which is symmetric and similar to D⁻¹A.
std::vector<double> SymmetricEntries(const Graph& graph) {
  std::vector<double> values(graph.weight.size());
  graph.pattern.ForEachEdge([&](int row, int e) {
    values[e] =
        graph.weight[e] / std::sqrt(graph.degree[row] * graph.degree[graph.pattern.column[e]]);
  });
  return values;
}

// Adds the Gauss quadrature of one unit probe vector, with weights that sum to `mass`.
void AddProbe(const Pattern& pattern, const std::vector<double>& values, Eigen::VectorXd current,
              double mass, Spectrum& spectrum) {
  Eigen::MatrixXd tridiagonal = Eigen::MatrixXd::Zero(kLanczosSteps + 1, kLanczosSteps + 1);
  Eigen::VectorXd next = Eigen::VectorXd::Zero(current.size());
  int size = 0;
  for (double coupling = 0; size < kLanczosSteps;) {
    next *= -coupling;  // It held the vector before `current`.
    pattern.ForEachEdge(
        [&](int row, int e) { next[row] += values[e] * current[pattern.column[e]]; });
    tridiagonal(size, size) = next.dot(current);
    next -= tridiagonal(size, size) * current;
    coupling = next.norm();
    tridiagonal(size + 1, size) = coupling;
    ++size;
    if (coupling < 1e-10) break;
    next /= coupling;
    next.swap(current);
  }
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(
      Eigen::MatrixXd(tridiagonal.topLeftCorner(size, size)));
  for (int j = 0; j < size; ++j) {
    spectrum.nodes.push_back(std::clamp(solver.eigenvalues()[j], -1.0, 1.0));
    spectrum.weights.push_back(mass * std::pow(solver.eigenvectors()(0, j), 2));
  }
}

// The first two moments are known exactly, and most of the probes' error lies in them. Three more
// nodes, whose weights sum to zero, put them right.
void CorrectMoments(const std::vector<double>& values, Spectrum& spectrum) {
  constexpr double kReach = 0.6;
  double first = 0;
  double second = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
  for (size_t j = 0; j < spectrum.nodes.size(); ++j) {
    first -= spectrum.weights[j] * spectrum.nodes[j];
    second -= spectrum.weights[j] * spectrum.nodes[j] * spectrum.nodes[j];
  }
  const double odd = first / kReach;
  const double even = second / (kReach * kReach);
  spectrum.nodes.insert(spectrum.nodes.end(), {-kReach, 0, kReach});
  spectrum.weights.insert(spectrum.weights.end(), {(even - odd) / 2, -even, (even + odd) / 2});
}

}  // namespace

double Spectrum::LogDeterminant(double t) const {
  double sum = 0;
  for (size_t j = 0; j < nodes.size(); ++j) sum += weights[j] * std::log1p(t * nodes[j]);
  return sum;
}

double Spectrum::LogDeterminantSlope(double t) const {
  double sum = 0;
  for (size_t j = 0; j < nodes.size(); ++j) sum += weights[j] * nodes[j] / (1 + t * nodes[j]);
  return sum;
}

Spectrum ExactSpectrum(const Graph& graph) {
  const std::vector<double> values = SymmetricEntries(graph);
  Eigen::MatrixXd dense = Eigen::MatrixXd::Zero(graph.nodes(), graph.nodes());
  graph.pattern.ForEachEdge(
      [&](int row, int e) { dense(row, graph.pattern.column[e]) = values[e]; });
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(dense, Eigen::EigenvaluesOnly);
  Spectrum spectrum;
  for (const double value : solver.eigenvalues()) {
    spectrum.nodes.push_back(std::clamp(value, -1.0, 1.0));
  }
  spectrum.weights.assign(spectrum.nodes.size(), 1);
  return spectrum;
}

Spectrum LanczosSpectrum(const Graph& graph) {
  const std::vector<double> values = SymmetricEntries(graph);
  const int nodes = graph.nodes();
  const int probes = std::clamp(kProbeCells / nodes, kFewestProbes, kMostProbes);
  std::mt19937 random(1);
  Spectrum spectrum;
  for (int probe = 0; probe < probes; ++probe) {
    Eigen::VectorXd signs(nodes);
    for (double& sign : signs) sign = (random() & 1) != 0 ? 1 : -1;
    AddProbe(graph.pattern, values, signs.normalized(), static_cast<double>(nodes) / probes,
             spectrum);
  }
  CorrectMoments(values, spectrum);
  return spectrum;
}

Spectrum GraphSpectrum(const Graph& graph) {
  return graph.nodes() <= kMostNodesForEigenvalues ? ExactSpectrum(graph) : LanczosSpectrum(graph);
}

}  // namespace stdgmrf
