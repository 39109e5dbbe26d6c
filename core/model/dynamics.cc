#include "core/model/dynamics.h"

#include <Eigen/Core>
#include <algorithm>
#include <deque>
#include <map>
#include <random>

#include "base/status_macros.h"
#include "core/model/architecture.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

constexpr int kDisturbances = 2;
constexpr int kGrowthCells = 200'000;
constexpr int kTypicalSteps = 12;  // Spread over the cycle, since the noise follows its rhythm.

// Of a stencil about its node: Σ w, Σ w d and Σ w |d|², where d is the way to each source.
struct StencilMoments {
  double mass = 0;
  Point first;
  double second = 0;

  // Adds `weight` times a stencil whose own centre is `offset` away.
  void Add(double weight, const StencilMoments& other, Point offset = {}) {
    mass += weight * other.mass;
    first.x += weight * (other.first.x + offset.x * other.mass);
    first.y += weight * (other.first.y + offset.y * other.mass);
    second += weight * (other.second + 2 * (offset.x * other.first.x + offset.y * other.first.y) +
                        std::pow(offset.Length(), 2) * other.mass);
  }
};

// Of a sparse matrix and a state. A few columns go much faster if their count is fixed.
template <int Columns>
LearnedDynamics::State SparseProduct(const Pattern& pattern, const std::vector<double>& values,
                                     const LearnedDynamics::State& state) {
  using Row = Eigen::Vector<double, Columns>;
  const int64_t columns = std::ssize(state) / pattern.rows();
  LearnedDynamics::State product(state.size());
  for (int row = 0; row < pattern.rows(); ++row) {
    auto sum = Row::Map(&product[row * columns], columns);
    for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
      sum += values[e] * Row::Map(&state[pattern.column[e] * columns], columns);
  }
  return product;
}

}  // namespace

absl::StatusOr<LearnedDynamics> LearnedDynamics::Evaluate(Backend& backend, const Network& network,
                                                          const ModelOptions& options,
                                                          const Encoding& encoding,
                                                          const NamedParameters& named,
                                                          const Inputs& inputs) {
  const Architecture architecture(network, options, encoding);
  ASSIGN_OR_RETURN(const std::vector<double> parameters, architecture.layout().Flatten(named));
  ResidentParameters resident(backend, parameters);
  const Conditions conditions(backend, inputs);
  Workspace workspace(backend, architecture.network(), inputs.steps);
  LearnedDynamics dynamics(architecture.network().temporal());
  for (const Layers& layers : architecture.lags()) {
    std::vector<Matrix>& matrices = dynamics.lags_.emplace_back();
    for (const auto& layer : layers) {
      const auto bound = layer->Bind(workspace, workspace.all_steps());
      bound->Evaluate(resident, conditions);
      matrices.push_back({&layer->pattern(), bound->MeanValues()});
    }
  }
  RETURN_IF_ERROR(backend.status());
  std::vector<double> noise = architecture.NoiseSd(parameters);
  for (int sensor = 0; sensor < network.sensors(); ++sensor) {
    double variance = 0;
    for (int step = 0; step < kTypicalSteps; ++step) {
      const ValueTransform transform = encoding.TransformAt(
          static_cast<int64_t>(encoding.scales.profiles.period * step / kTypicalSteps), sensor);
      variance += std::pow(transform.Describe(0, noise[sensor], 0).sd, 2) / kTypicalSteps;
    }
    noise[sensor] = std::sqrt(variance);
  }
  dynamics.noise_sd_ = Quantile(std::move(noise), 0.5);
  return dynamics;
}

DynamicsSummary LearnedDynamics::Summarise() const {
  StencilMoments total;
  double delay = 0;
  for (size_t lag = 0; lag < lags_.size(); ++lag) {
    std::vector<StencilMoments> moments(graph_->nodes(), {.mass = 1});
    for (const auto& [pattern, values] : lags_[lag]) {
      std::vector<StencilMoments> next(moments.size());
      for (int row = 0; row < pattern->rows(); ++row) {
        for (int e = pattern->row_begin[row]; e < pattern->row_begin[row + 1]; ++e) {
          const bool moves = e != pattern->Diagonal(row) && graph_->has_directions();
          next[row].Add(values[e], moments[pattern->column[e]],
                        moves ? graph_->offset[e] : Point{});
        }
      }
      moments = std::move(next);
    }
    for (const StencilMoments& moment : moments) {
      total.Add(1.0 / graph_->nodes(), moment);
      delay += static_cast<double>(lag + 1) * moment.mass / graph_->nodes();
    }
  }
  DynamicsSummary summary = {.persistence = total.mass, .noise_sd = noise_sd_};
  // Where little persists, there is nothing whose motion could be measured.
  constexpr double kLeastMass = 0.05;
  if (graph_->has_directions() && total.mass > kLeastMass && delay > kLeastMass) {
    summary.velocity = Point{-total.first.x / delay, -total.first.y / delay};
    summary.diffusion =
        (total.second - std::pow(total.first.Length(), 2) / total.mass) / (4 * delay);
  }
  return summary;
}

std::vector<StencilWeight> LearnedDynamics::Stencil(int node) const {
  std::vector<StencilWeight> stencil;
  for (int lag = 1; lag <= std::ssize(lags_); ++lag) {
    std::map<int, double> row = {{node, 1}};
    for (auto layer = lags_[lag - 1].rbegin(); layer != lags_[lag - 1].rend(); ++layer) {
      std::map<int, double> next;
      for (const auto& [from, weight] : row) {
        for (int e = layer->pattern->row_begin[from]; e < layer->pattern->row_begin[from + 1];
             ++e) {
          next[layer->pattern->column[e]] += weight * layer->values[e];
        }
      }
      row = std::move(next);
    }
    for (const auto& [source, weight] : row) stencil.push_back({lag, source, weight});
  }
  std::ranges::sort(stencil, {}, [](const StencilWeight& weight) {
    return std::pair(weight.lag, -std::abs(weight.weight));
  });
  return stencil;
}

// Two disturbances go forward together: one that all nodes share, which is usually the slowest to
// fade, and one of random signs, which has a part in every other mode.
LearnedDynamics::Past LearnedDynamics::Disturbance() const {
  std::mt19937 random(0);
  State start;
  for (int node = 0; node < graph_->nodes(); ++node)
    start.insert(start.end(), {1, random() % 2 == 0 ? 1.0 : -1.0});
  return Past(std::max(order(), 1), start);
}

LearnedDynamics::State& LearnedDynamics::Advance(Past& past) const {
  const int64_t columns = std::ssize(past[0]) / graph_->nodes();
  const auto product =
      columns == kDisturbances ? SparseProduct<kDisturbances> : SparseProduct<Eigen::Dynamic>;
  State next(past[0].size());
  for (size_t lag = 0; lag < lags_.size(); ++lag) {
    State state = past[lag];
    for (const auto& [pattern, values] : lags_[lag]) state = product(*pattern, values, state);
    for (size_t i = 0; i < next.size(); ++i) next[i] += state[i];
  }
  past.pop_back();
  return past.emplace_front(std::move(next));
}

int LearnedDynamics::Memory(int most, absl::FunctionRef<double(int step, int node)> gain) const {
  constexpr double kFaded = 0.01;
  Past past = Disturbance();
  int last_felt = 0;
  for (int step = 1; step <= most && step <= last_felt + std::ssize(lags_); ++step) {
    State& next = Advance(past);
    for (int i = 0; i < std::ssize(next); ++i) {
      next[i] *= 1 - gain(step - 1, i / kDisturbances);
      if (!(std::abs(next[i]) < kFaded)) last_felt = step;
    }
  }
  return std::min(last_felt + static_cast<int>(lags_.size()), most);
}

double LearnedDynamics::Growth() const {
  // The first half lets the fastest mode take over, and the second measures it.
  const int steps = std::clamp(kGrowthCells / graph_->nodes(), 100, 2000);
  Past past = Disturbance();
  // A mode that grows would have shown by the time that the whole has shrunk this far.
  constexpr double kGone = 1e-9;
  double whole = 1;
  double log_growth = 0;
  for (int step = 0; step < 2 * steps && !lags_.empty(); ++step) {
    Advance(past);
    double size = 0;
    for (const State& state : past) {
      for (const double value : state) size = std::max(size, std::abs(value));
    }
    if ((whole *= size) < kGone) return std::pow(whole, 1.0 / (step + 1));
    if (step >= steps) log_growth += std::log(size);
    for (State& state : past) {
      for (double& value : state) value /= size;
    }
  }
  return lags_.empty() ? 0 : std::exp(log_growth / steps);
}

}  // namespace stdgmrf
