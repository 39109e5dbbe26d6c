#include "core/model/stacked_model.h"

#include <algorithm>
#include <utility>

#include "base/check.h"
#include "core/model/layers/coupling_layer.h"

namespace stdgmrf {
namespace {

class ConstantLayer final : public FormulaLayer {
 public:
  ConstantLayer(const Pattern& pattern, std::vector<double> entries)
      : FormulaLayer(pattern), entries_(std::move(entries)) {}

  void Evaluate(std::span<const double>, std::span<double> values) const override {
    std::ranges::copy(entries_, values.begin());
  }
  void Backpropagate(std::span<const double>, ValueGradients, std::span<double>) const override {}

 private:
  std::vector<double> entries_;
};

// Adds a block on the diagonal.
void AppendBlock(const Pattern& block, Pattern& whole) {
  const int rows = whole.rows();
  const int entries = whole.entries();
  for (const int column : block.column) whole.column.push_back(rows + column);
  for (const int mirror : block.mirror) whole.mirror.push_back(entries + mirror);
  for (int row = 1; row <= block.rows(); ++row)
    whole.row_begin.push_back(entries + block.row_begin[row]);
}

// Only its pattern matters, since the layers bring their own values.
void AppendEdges(const Pattern& pattern, int first_node, std::vector<Edge>& edges) {
  pattern.ForEachEdge([&](int row, int e) {
    edges.push_back({first_node + row, first_node + pattern.column[e]});
  });
}

std::unique_ptr<const Network> StackedNetwork(std::span<const StackedModel::Part> parts,
                                              const Pattern& coupling) {
  std::vector<Edge> spatial;
  std::vector<Edge> temporal;
  std::vector<CompositeSensor> composites;
  AppendEdges(coupling, 0, spatial);
  int first = 0;
  for (const StackedModel::Part& part : parts) {
    const Network& network = part.architecture->network();
    AppendEdges(network.spatial().pattern, first, spatial);
    AppendEdges(network.temporal().pattern, first, temporal);
    const auto& [sums, weights] = network.composite_rows();
    for (int row = 0; row < sums.rows(); ++row) {
      CompositeSensor& sum = composites.emplace_back();
      for (int e = sums.row_begin[row]; e < sums.row_begin[row + 1]; ++e)
        sum.terms.push_back({first + sums.column[e], weights[e]});
    }
    first += network.nodes();
  }
  return std::make_unique<Network>(GraphFromEdges(first, spatial, {}),
                                   GraphFromEdges(first, temporal, {}), composites);
}

}  // namespace

bool CanStack(const ModelOptions& options) { return !options.damps_only_forecasts(); }

template <class StackOf>
Layers StackedModel::SideBySide(std::span<const Part> parts, const StackOf& stack_of) {
  size_t deepest = 0;
  for (const Part& part : parts) deepest = std::max(deepest, stack_of(*part.architecture).size());
  Layers layers;
  for (size_t depth = deepest; depth > 0; --depth) {
    Pattern& pattern = patterns_.emplace_back();
    std::vector<double> entries;
    for (const auto& [architecture, parameters] : parts) {
      const Layers& stack = stack_of(*architecture);
      // A stack that needs no damping lacks that first layer.
      if (stack.size() < depth) {
        AppendBlock(architecture->network().diagonal(), pattern);
        entries.resize(pattern.entries(), 1);
        continue;
      }
      const auto* layer = dynamic_cast<const FormulaLayer*>(stack[stack.size() - depth].get());
      STDGMRF_CHECK(layer != nullptr && !layer->varies());
      std::vector<double> values(layer->pattern().entries() + layer->pattern().rows());
      layer->Evaluate(layer->slot().In(parameters), values);
      AppendBlock(layer->pattern(), pattern);
      entries.insert(entries.end(), values.begin(), values.begin() + layer->pattern().entries());
    }
    layers.push_back(std::make_unique<ConstantLayer>(pattern, std::move(entries)));
  }
  return layers;
}

StackedModel::StackedModel(std::span<const Part> parts)
    : parts_(static_cast<int>(parts.size())),
      nodes_(parts[0].architecture->network().nodes()),
      composites_(parts[0].architecture->network().composites()) {
  ModelOptions options = parts[0].architecture->options();
  STDGMRF_CHECK(parts_ > 1 && CanStack(options));
  options.trust_readings = true;
  const Pattern& coupling = patterns_.emplace_back(CouplingPattern(parts_, nodes_));
  network_ = StackedNetwork(parts, coupling);

  Architecture::Stacks stacks = {
      SideBySide(
          parts, [](const Architecture& architecture) -> auto& { return architecture.initial(); }),
      SideBySide(
          parts, [](const Architecture& architecture) -> auto& { return architecture.spatial(); })};
  stacks.parts = parts_;
  stacks.spatial.push_back(MakeCouplingLayer(coupling, parts_));
  for (int lag = 0; lag < options.lags(); ++lag) {
    stacks.lags.push_back(SideBySide(
        parts, [lag](const Architecture& architecture) -> auto& {
          return architecture.lags()[lag];
        }));
  }
  std::vector<double> noise_sd(network_->sensors());
  for (int part = 0; part < parts_; ++part) {
    const std::vector<double> part_sd = parts[part].architecture->NoiseSd(parts[part].parameters);
    STDGMRF_CHECK(std::ssize(part_sd) == nodes_ + composites_);
    for (int sensor = 0; sensor < std::ssize(part_sd); ++sensor)
      noise_sd[SensorOf(part, sensor)] = part_sd[sensor];
  }
  architecture_ =
      std::make_unique<Architecture>(*network_, options, std::move(stacks), std::move(noise_sd));
}

int StackedModel::SensorOf(int part, int sensor) const {
  if (sensor < nodes_) return NodeOf(part, sensor);
  return parts_ * nodes_ + part * composites_ + sensor - nodes_;
}

Inputs StackedModel::EmptyInputs(int64_t first_step, int steps) const {
  return {first_step, steps,
          std::vector<CellReading>(static_cast<size_t>(steps) * network_->sensors())};
}

void StackedModel::SetReadings(int part, const Inputs& inputs, std::span<const float> trend,
                               Inputs& stacked) const {
  STDGMRF_CHECK(inputs.steps == stacked.steps && inputs.relations.empty());
  // The first part's sums have the same terms as any other's, and its nodes keep their numbers.
  const auto& [sums, weights] = network_->composite_rows();
  for (int step = 0; step < inputs.steps; ++step) {
    const float* usual = &trend[static_cast<size_t>(step) * nodes_];
    for (int sensor = 0; sensor < nodes_ + composites_; ++sensor) {
      CellReading reading = inputs.At(step, sensor);
      if (!reading.present()) continue;
      if (sensor < nodes_) {
        reading.value -= usual[sensor];
      } else {
        for (int e = sums.row_begin[sensor - nodes_]; e < sums.row_begin[sensor - nodes_ + 1]; ++e)
          reading.value -= weights[e] * usual[sums.column[e]];
      }
      stacked.readings[step * stacked.sensors() + SensorOf(part, sensor)] = reading;
    }
  }
}

}  // namespace stdgmrf
