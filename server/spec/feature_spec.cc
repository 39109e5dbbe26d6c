#include "server/spec/feature_spec.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/data/readings.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {

absl::StatusOr<SiteFeatures> FeaturesOf(const v1::Network& network, const SensorIndex& index) {
  constexpr size_t kLongestName = 64;
  std::set<std::string> names;
  for (const v1::Sensor& sensor : network.sensors()) {
    if (!sensor.terms().empty()) continue;
    for (const auto& [name, value] : sensor.features()) {
      if (name.empty() || name.size() > kLongestName ||
          std::ranges::any_of(name, absl::ascii_iscntrl)) {
        return absl::InvalidArgumentError(absl::StrCat(
            "sensor ", Quoted(sensor.id()), " has a feature named ", Quoted(name),
            "; a name must have 1 to ", kLongestName, " bytes, and no control characters"));
      }
      names.insert(name);
      if (names.size() <= kMostSiteFeatures) continue;
      return absl::InvalidArgumentError(absl::StrCat("the sensors have over ", kMostSiteFeatures,
                                                     " features; keep those that matter most"));
    }
  }
  SiteFeatures features = {{names.begin(), names.end()}};
  for (int node = 0; node < std::ssize(index.node_ids()); ++node) {
    const v1::Sensor& sensor = network.sensors(index.PositionOfNumber(node));
    ASSIGN_OR_RETURN(const std::vector<double> given, FeatureValues(sensor, features.names));
    features.values.insert(features.values.end(), given.begin(), given.end());
  }
  return features;
}

absl::StatusOr<std::vector<double>> FeatureValues(const v1::Sensor& site,
                                                  const std::vector<std::string>& names) {
  std::vector<double> values;
  for (const std::string& name : names) {
    const auto found = site.features().find(name);
    values.push_back(found == site.features().end() ? kNoValue : found->second);
    if (found == site.features().end() || std::abs(found->second) <= 1e15) continue;
    return absl::InvalidArgumentError(
        absl::StrCat("feature ", Quoted(name), " of ", Quoted(site.id()), " is ", found->second,
                     "; it must be at most 1e15 in size, or left out where it is not known"));
  }
  return values;
}

}  // namespace stdgmrf
