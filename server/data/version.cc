#include "server/data/version.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/model/layers/coupling_layer.h"
#include "server/data/stored_arrays.h"
#include "server/data/stored_fit.h"
#include "stdgmrf/storage/v1/storage.pb.h"

namespace stdgmrf {
namespace {

// From a network with `nodes` and `sensors` to this one, which has at least as many.
void AdaptFit(int nodes, int sensors, const Network& network, Fit& fit) {
  const int added_nodes = network.nodes() - nodes;
  // Composite sensors are numbered after the nodes, so new nodes move them up.
  const auto renumber = [&](int& sensor) { sensor += sensor >= nodes ? added_nodes : 0; };
  for (auto& [name, block] : fit.parameters) {
    for (auto& [first, second] : block.owners) {
      renumber(first);
      renumber(second);
    }
  }
  std::vector<int>& unread = fit.encoding.unread;
  std::ranges::for_each(unread, renumber);
  for (int sensor = nodes; sensor < network.sensors(); ++sensor) {
    if (sensor < network.nodes() || sensor >= sensors + added_nodes) unread.push_back(sensor);
  }
  std::ranges::sort(unread);
  fit.encoding.measured_noise.clear();
  fit.chain.AddNodes(added_nodes);
  fit.encoding.AttachTo(network);
}

bool SuitsQuantities(const JointFit& fit, const Quantities& quantities) {
  for (int quantity = 0; quantity < quantities.size(); ++quantity) {
    if ((fit.Of(quantities.FirstComponent(quantity)) == nullptr) !=
        (fit.Of(quantities.EndComponent(quantity) - 1) == nullptr))
      return false;
  }
  return fit.components.size() <= quantities.components().size() &&
         (fit.coupling.members.empty() || CanStack(quantities.components()[0].options));
}

// An import may bring anything, and the core trusts a fit.
bool ReadComponents(const storage::v1::StoredVersion& stored, JointFit& fit) {
  const auto read = [&](int number, const storage::v1::StoredVersion& version) {
    if (number < std::ssize(fit.components) || number >= 2 * kMostQuantities) return false;
    fit.components.resize(number);
    const std::optional<Fit>& added =
        fit.components.emplace_back(ReadFit(version, stored.nodes(), stored.sensors()));
    // Only a version of storage format 1, which has one component, may lack its corrections.
    return added && (added->chain.fitted() || stored.later_components().empty());
  };
  if (!stored.lacks_first_component() && !read(0, stored)) return false;
  return std::ranges::all_of(
             stored.later_components(),
             [&](const auto& later) { return read(later.number(), later.fit()); }) &&
         !fit.components.empty();
}

bool ReadCoupling(const storage::v1::StoredCoupling& stored, int nodes, JointFit& fit) {
  constexpr int kMostSamples = 10'000;
  constexpr double kLargest = 100;
  Coupling& coupling = fit.coupling;
  coupling = {{}, {stored.parameters().begin(), stored.parameters().end()}, stored.samples()};
  for (const auto& member : stored.members()) {
    const int least = coupling.members.empty() ? 0 : coupling.members.back().component + 1;
    if (member.component() < least || fit.Of(member.component()) == nullptr ||
        !(std::abs(member.variance_power() - 1) <= 1))
      return false;
    coupling.members.push_back({member.component(), member.helped(), member.variance_power()});
  }
  return stored.members_size() != 1 && coupling.samples >= 0 && coupling.samples <= kMostSamples &&
         stored.parameters_size() == ComponentPairs(stored.members_size()) * (nodes + int64_t{1}) &&
         std::ranges::all_of(coupling.parameters,
                             [](double value) { return std::abs(value) <= kLargest; });
}

void WriteCoupling(const Coupling& coupling, storage::v1::StoredCoupling& stored) {
  for (const Coupling::Member& coupled : coupling.members) {
    auto& member = *stored.add_members();
    member.set_component(coupled.component);
    member.set_helped(coupled.helped);
    member.set_variance_power(coupled.variance_power);
  }
  stored.mutable_parameters()->Add(coupling.parameters.begin(), coupling.parameters.end());
  stored.set_samples(coupling.samples);
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Version>> Version::AdaptedTo(const ModelSpec& spec) const {
  const Network& network = *spec.network;
  if (network.nodes() < nodes || network.composites() < sensors - nodes)
    return absl::DataLossError("its stored parameters belong to a larger network");
  if (!SuitsQuantities(fit, spec.quantities) || std::ssize(health) > spec.quantities.size())
    return absl::DataLossError("its stored parameters belong to other quantities");
  auto adapted = std::make_shared<Version>(*this);
  for (std::optional<Fit>& component : adapted->fit.components) {
    if (!component) continue;
    AdaptFit(nodes, sensors, network, *component);
    // A holiday that is declared later counts at once.
    component->encoding.scales.profiles.clock = spec.options.clock;
  }
  RETURN_IF_ERROR(adapted->fit.Stack(network, spec.quantities));
  adapted->nodes = network.nodes();
  adapted->sensors = network.sensors();
  return adapted;
}

std::string Version::Serialise() const {
  storage::v1::StoredVersion stored;
  *stored.mutable_description() = description;
  stored.set_nodes(nodes);
  stored.set_sensors(sensors);
  stored.set_reading_count(reading_count);
  stored.set_last_step(last_step);
  stored.set_lacks_first_component(fit.Of(0) == nullptr);
  if (fit.Of(0) != nullptr) WriteFit(*fit.Of(0), stored);
  for (int number = 1; number < std::ssize(fit.components); ++number) {
    if (fit.Of(number) == nullptr) continue;
    auto& component = *stored.add_later_components();
    component.set_number(number);
    WriteFit(*fit.Of(number), *component.mutable_fit());
  }
  if (!fit.coupling.members.empty()) WriteCoupling(fit.coupling, *stored.mutable_coupling());
  for (const HealthFit& check : health)
    WriteArrays(Archive::Save(check), *stored.add_health_checks());
  return stored.SerializeAsString();
}

absl::StatusOr<Version> Version::Parse(const std::string& bytes) {
  storage::v1::StoredVersion stored;
  JointFit fit;
  std::vector<HealthFit> health;
  const auto read_health = [&](const auto& check) {
    return Archive::Load(ReadArrays(check), stored.nodes(), health.emplace_back());
  };
  if (!stored.ParseFromString(bytes) || stored.nodes() <= 0 || stored.sensors() < stored.nodes() ||
      stored.last_step() / kFarthestStep != 0 || !ReadComponents(stored, fit) ||
      !ReadCoupling(stored.coupling(), stored.nodes(), fit) ||
      !std::ranges::all_of(stored.health(), read_health) ||
      !std::ranges::all_of(stored.health_checks(), read_health))
    return absl::DataLossError("its stored parameters are damaged");
  return Version{stored.description(),   std::move(fit),     stored.nodes(),   stored.sensors(),
                 stored.reading_count(), stored.last_step(), std::move(health)};
}

}  // namespace stdgmrf
