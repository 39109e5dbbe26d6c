#include "server/spec/sensor_selection.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

// Marks a name that several sensors have.
constexpr int kAmbiguous = -1;

absl::flat_hash_map<std::string, int> NumbersByName(const ModelSpec& spec) {
  absl::flat_hash_map<std::string, int> numbers;
  for (int number = 0; number < spec.network->sensors(); ++number) {
    const std::string& name = spec.Sensor(number).display_name();
    if (!name.empty() && !numbers.emplace(name, number).second) numbers[name] = kAmbiguous;
  }
  return numbers;
}

absl::StatusOr<std::vector<int>> NumbersOf(const ModelSpec& spec, const SensorIds& ids) {
  std::vector<int> numbers;
  absl::flat_hash_map<std::string, int> by_name;
  for (const std::string& id : ids) {
    if (const std::optional<int> position = spec.sensors.PositionOf(id)) {
      numbers.push_back(spec.sensors.NumberAt(*position));
      continue;
    }
    if (by_name.empty()) by_name = NumbersByName(spec);
    if (!by_name.contains(id)) return spec.sensors.NodeOf(id).status();
    if (numbers.emplace_back(by_name[id]) != kAmbiguous) continue;
    return absl::InvalidArgumentError(
        absl::StrCat("several sensors are named ", Quoted(id), "; give the id of one"));
  }
  if (ids.empty()) numbers = spec.sensors.listed_nodes();
  return numbers;
}

}  // namespace

absl::StatusOr<std::vector<int>> SelectSensors(const ModelSpec& spec, const SensorIds& ids,
                                               const Labels& labels) {
  ASSIGN_OR_RETURN(std::vector<int> numbers, NumbersOf(spec, ids));
  for (const auto& label : labels) {
    std::erase_if(numbers, [&](int number) {
      const Labels& present = spec.Sensor(number).labels();
      const auto found = present.find(label.first);
      return (found == present.end() ? "" : found->second) != label.second;
    });
  }
  if (!numbers.empty()) return numbers;
  const auto append = [](std::string* out, const auto& label) {
    *out += Quoted(absl::StrCat(label.first, "=", label.second));
  };
  return absl::NotFoundError(absl::StrCat("no such sensor has the label ",
                                          absl::StrJoin(labels, " and ", append),
                                          "; list the sensors for their labels"));
}

absl::StatusOr<std::vector<int>> SelectNodes(const ModelSpec& spec, const SensorIds& ids,
                                             const Labels& labels) {
  ASSIGN_OR_RETURN(std::vector<int> numbers, SelectSensors(spec, ids, labels));
  for (const int number : numbers) {
    if (number >= spec.network->nodes())
      return spec.sensors.NodeOf(spec.Sensor(number).id()).status();
  }
  return numbers;
}

}  // namespace stdgmrf
