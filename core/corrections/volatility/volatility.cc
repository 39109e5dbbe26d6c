#include "core/corrections/volatility/volatility.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "base/check.h"
#include "core/backend/host_threads.h"
#include "core/data/neighbourhood.h"
#include "core/data/peers.h"
#include "core/stats/moments.h"

namespace stdgmrf {
namespace {

constexpr float kNone = std::numeric_limits<float>::quiet_NaN();
constexpr float kCalmest = 0.35;
constexpr float kRoughest = 5;
// In baselines. One wild reading is no rough spell.
constexpr float kLargestSize = 12;
constexpr float kMostOfTheNetwork = 50;  // Nodes' worth.

// How one sign of roughness is pooled around a cell. Weights are in cells' worth of evidence.
struct Pooling {
  float VolatilityBaseline::*baseline;
  float own;
  float neighbours;  // Shared among them.
  float anyone;      // For each node of the network.
  float memory;      // Of the next step, relative to this one.
  float usual;       // Of the belief that all is as usual.
  float power;       // Of the pooled size, in the volatility.
};
constexpr int kSigns = 3;
constexpr std::array<Pooling, kSigns> kPoolings = {
    {{&VolatilityBaseline::residual, 4, 12, 0.2, 0.5, 10, 0.7},
     {&VolatilityBaseline::spread, 4, 8, 0.3, 0.4, 10, 0.4},
     {&VolatilityBaseline::movement, 1, 0, 0, 0.6, 3, 0.35}}};

// [step][node], and NaN where a cell says nothing.
using Sizes = std::vector<float>;

// Each node's mean over the steps that have a value, or zero.
std::vector<float> NodeMeans(size_t nodes, const Sizes& sizes) {
  std::vector<double> sum(nodes);
  std::vector<int> count(nodes);
  for (size_t row = 0; row < sizes.size(); row += nodes) {
    for (size_t node = 0; node < nodes; ++node) {
      if (!std::isnan(sizes[row + node])) sum[node] += sizes[row + node], ++count[node];
    }
  }
  std::vector<float> means(nodes);
  for (size_t node = 0; node < nodes; ++node)
    means[node] = static_cast<float>(sum[node] / std::max(count[node], 1));
  return means;
}

// Subtracts each step's mean. A lone value has nothing to stray from.
void CenterSteps(size_t nodes, Sizes& values) {
  for (size_t row = 0; row < values.size(); row += nodes) {
    const std::span<float> step(&values[row], nodes);
    float sum = 0;
    float count = 0;
    for (const float value : step) {
      if (!std::isnan(value)) sum += value, ++count;
    }
    // A node pulls the mean toward itself, and more so among few.
    const float correction = count < 2 ? kNone : std::sqrt(count / (count - 1));
    for (float& value : step) value = correction * (value - sum / std::max(count, 1.0F));
  }
}

// at(its index among the readings), for each node that was read. A limit is met with room to spare
// in calm and in rough weather, so it says nothing.
template <class At>
Sizes WhereRead(int nodes, const Inputs& inputs, const At& at) {
  Sizes sizes(static_cast<size_t>(inputs.steps) * nodes, kNone);
  const size_t sensors = inputs.sensors();
  for (size_t step = 0; step < static_cast<size_t>(inputs.steps); ++step) {
    for (int node = 0; node < nodes; ++node) {
      const size_t cell = step * sensors + node;
      const bool limit = !inputs.relations.empty() && inputs.relations[cell] != Relation::kEqual;
      if (inputs.readings[cell].present() && !limit) sizes[step * nodes + node] = at(cell);
    }
  }
  return sizes;
}

Sizes Values(const Estimates& estimates) {
  return WhereRead(estimates.nodes, estimates.inputs,
                   [&](size_t cell) { return estimates.inputs.readings[cell].value; });
}

Sizes Residuals(const Estimates& estimates) {
  return WhereRead(estimates.nodes, estimates.inputs, [&](size_t cell) {
    return std::sqrt(estimates.moments.squared_residuals[cell]);
  });
}

// How far each reading lies from the network's mean, beyond its sensor's usual offset.
Sizes Spread(const Estimates& estimates, std::span<const VolatilityBaseline> baselines) {
  Sizes sizes = Values(estimates);
  for (size_t row = 0; row < sizes.size(); row += baselines.size()) {
    for (size_t node = 0; node < baselines.size(); ++node) {
      // A sensor that training never saw has no known offset, and would shift the network's mean.
      sizes[row + node] -= baselines[node].residual > 0 ? baselines[node].offset : kNone;
    }
  }
  CenterSteps(baselines.size(), sizes);
  for (float& value : sizes) value = std::abs(value);
  return sizes;
}

// For each step, whether any node was read.
std::vector<bool> ReadSteps(const Estimates& estimates) {
  std::vector<bool> read(estimates.inputs.steps);
  for (int step = 0; step < estimates.inputs.steps; ++step) {
    const std::span row(&estimates.inputs.At(step, 0), estimates.nodes);
    read[step] = std::ranges::any_of(row, &CellReading::present);
  }
  return read;
}

// How fast the estimate moves. Where nothing is read it barely does, which is no sign of calm.
Sizes Movement(const Estimates& estimates, const std::vector<bool>& read) {
  const size_t nodes = estimates.nodes;
  const std::vector<float>& mean = estimates.moments.mean;
  Sizes sizes(read.size() * nodes, kNone);
  for (size_t step = 0; step < read.size(); ++step) {
    const size_t before = step > 0 && read[step - 1] ? nodes : 0;
    const size_t after = step + 1 < read.size() && read[step + 1] ? nodes : 0;
    if (!read[step] || before + after == 0) continue;
    const float share = before == after ? 0.5 : 1;
    for (size_t cell = step * nodes; cell < (step + 1) * nodes; ++cell) {
      sizes[cell] = share * (std::abs(mean[cell] - mean[cell - before]) +
                             std::abs(mean[cell] - mean[cell + after]));
    }
  }
  return sizes;
}

// While nothing is read, as in a forecast, there is no sign that a rough spell is over. So it is
// forgotten slowly, along a straight line to 1.
void CarryThroughSilence(size_t nodes, const std::vector<bool>& read,
                         std::vector<float>& volatility) {
  std::optional<size_t> last;
  for (size_t step = 0; step < read.size(); ++step) {
    if (read[step]) last = step;
    if (read[step] || !last || step - *last >= kNearbySteps) continue;
    const float forgotten = static_cast<float>(step - *last) / kNearbySteps;
    for (size_t node = 0; node < nodes; ++node) {
      float& factor = volatility[step * nodes + node];
      factor = std::max(factor, std::lerp(volatility[*last * nodes + node], 1.0F, forgotten));
    }
  }
}

// Pools sizes over a node's strongest edges, the whole network and the nearby steps.
class Pool {
 public:
  explicit Pool(const Graph& graph) : nodes_(graph.nodes()), neighbours_(nodes_) {
    const Peers peers(graph);
    for (size_t node = 0; node < nodes_; ++node) {
      double total = 0;
      for (const Neighbour& peer : peers.Of(node)) total += std::sqrt(peer.closeness);
      for (int i = 0; const auto& [other, closeness] : peers.Of(node))
        neighbours_[node][i++] = {static_cast<float>(std::sqrt(closeness) / total), other};
    }
  }

  // Each sign's sizes may be empty, for none.
  std::vector<float> Factors(std::span<const VolatilityBaseline> baselines,
                             const std::array<Sizes, kSigns>& sizes, int steps) const {
    std::vector<Evidence> pooled(steps * nodes_);
    ParallelForSteps(steps, static_cast<int>(nodes_), [&](int begin, int end) {
      std::vector<Evidence> cells(nodes_);
      for (size_t row = begin * nodes_; row < end * nodes_; row += nodes_) {
        for (size_t node = 0; node < nodes_; ++node)
          cells[node] = EvidenceOf(baselines[node], sizes, row + node);
        SumInSpace(cells, &pooled[row]);
      }
    });
    SmoothInTime(OfEach(&Pooling::memory), nodes_, pooled);

    const Eigen::Array4f usual = OfEach(&Pooling::usual).head<4>().max(kLeastUsual);
    const Eigen::Array4f power = OfEach(&Pooling::power).head<4>();
    std::vector<float> factors(pooled.size());
    ParallelForSteps(steps, static_cast<int>(nodes_), [&](int begin, int end) {
      for (size_t cell = begin * nodes_; cell < end * nodes_; ++cell) {
        const Eigen::Array4f ratios =
            (pooled[cell].head<4>() + usual) / (pooled[cell].tail<4>() + usual);
        factors[cell] = std::clamp(std::exp((power * ratios.log()).sum()), kCalmest, kRoughest);
      }
    });
    return factors;
  }

 private:
  // Each sign's size, and then each one's weight. Both are padded to four, for vector instructions.
  using Evidence = Eigen::Array<float, 8, 1>;
  static constexpr float kLeastUsual = 1;  // For the padding.

  static Evidence OfEach(float Pooling::*number) {
    Evidence numbers = Evidence::Zero();
    for (int sign = 0; sign < kSigns; ++sign)
      numbers[sign] = numbers[4 + sign] = kPoolings[sign].*number;
    return numbers;
  }

  static Evidence EvidenceOf(const VolatilityBaseline& baselines,
                             const std::array<Sizes, kSigns>& sizes, size_t cell) {
    Evidence evidence = Evidence::Zero();
    for (int sign = 0; sign < kSigns; ++sign) {
      const float baseline = baselines.*kPoolings[sign].baseline;
      if (sizes[sign].empty() || std::isnan(sizes[sign][cell]) || baseline <= 0) continue;
      evidence[sign] = std::min(sizes[sign][cell] / baseline, kLargestSize);
      evidence[4 + sign] = 1;
    }
    return evidence;
  }

  void SumInSpace(const std::vector<Evidence>& cells, Evidence* sums) const {
    const Evidence of_own = OfEach(&Pooling::own);
    const Evidence of_neighbours = OfEach(&Pooling::neighbours);
    Evidence total = Evidence::Zero();
    for (const Evidence& cell : cells) total += cell;
    // However large the network, it must not drown out a node's own corner.
    total *=
        OfEach(&Pooling::anyone) * std::min(1.0F, kMostOfTheNetwork / static_cast<float>(nodes_));
    for (size_t node = 0; node < nodes_; ++node) {
      Evidence near = Evidence::Zero();
      for (const auto& [share, other] : neighbours_[node]) near += share * cells[other];
      sums[node] = of_own * cells[node] + of_neighbours * near + total;
    }
  }

  size_t nodes_;
  std::vector<std::array<std::pair<float, int>, kMostPeers>> neighbours_;  // Shares and nodes.
};

}  // namespace

absl::Status Volatility::Fit(const TrainingRecord& record) {
  if (!record.model.options().has_volatility()) return absl::OkStatus();
  const Estimates& estimates = record.estimates();
  baselines_.resize(estimates.nodes);
  const auto fit = [&](float VolatilityBaseline::*baseline, const Sizes& sizes) {
    const std::vector<float> means = NodeMeans(baselines_.size(), sizes);
    for (size_t node = 0; node < baselines_.size(); ++node)
      baselines_[node].*baseline = means[node];
  };
  Sizes offsets = Values(estimates);
  CenterSteps(baselines_.size(), offsets);
  fit(&VolatilityBaseline::offset, offsets);
  fit(&VolatilityBaseline::residual, Residuals(estimates));
  fit(&VolatilityBaseline::spread, Spread(estimates, baselines_));
  fit(&VolatilityBaseline::movement, Movement(estimates, ReadSteps(estimates)));
  return absl::OkStatus();
}

std::vector<float> Volatility::Factors(const Architecture& architecture,
                                       const Estimates& estimates) const {
  if (baselines_.empty()) return std::vector<float>(estimates.Cell(estimates.inputs.steps, 0), 1);
  STDGMRF_CHECK(std::ssize(baselines_) == estimates.nodes);
  const ModelOptions& options = architecture.options();
  const std::vector<bool> read = ReadSteps(estimates);
  std::vector<float> volatility =
      Pool(architecture.network().spatial())
          .Factors(baselines_,
                   {options.Uses(rules::kResidualSign) ? Residuals(estimates) : Sizes(),
                    options.Uses(rules::kSpreadSign) ? Spread(estimates, baselines_) : Sizes(),
                    options.Uses(rules::kMovementSign) ? Movement(estimates, read) : Sizes()},
                   estimates.inputs.steps);
  if (options.Uses(rules::kLastingSpell)) CarryThroughSilence(estimates.nodes, read, volatility);
  return volatility;
}

void Volatility::Transfer(Archive& archive) {
  archive.Rows("baselines", baselines_, [&](VolatilityBaseline& baseline) {
    archive.Number("residual", baseline.residual, kNonNegative);
    archive.Number("spread", baseline.spread, kNonNegative);
    archive.Number("movement", baseline.movement, kNonNegative);
    archive.Number("offset", baseline.offset);
  });
  archive.Require(baselines_.empty() || std::ssize(baselines_) == archive.nodes());
}

}  // namespace stdgmrf
