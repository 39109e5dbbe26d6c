// The files that describe a network. docs/files.md has their columns.

#pragma once

#include <functional>
#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "client/input/input_options.h"
#include "stdgmrf/v1/model.pb.h"

namespace stdgmrf {

// Any may be empty.
struct NetworkFiles {
  std::string nodes;
  std::string edges;
  std::string temporal_edges;
  std::string composites;
};

// Checks the files' form. Whether they make a valid network is for the server to say.
absl::StatusOr<v1::Network> ReadNetwork(const NetworkFiles& files, InputOptions options);

// For InputOptions::find_sensor. `fetch` is called when that is first needed.
SensorFinder SensorLookup(std::function<v1::Network()> fetch);

// A site that has several sensors gives way to them, and each gets its position and its edges.
// `sites` has the site of each such sensor.
v1::Network WithSitesSplit(const v1::Network& network,
                           const std::map<std::string, std::string>& sites);

}  // namespace stdgmrf
