// The files that describe a network. docs/files.md has their columns.

#pragma once

#include <string>

#include "client/input/line_reader.h"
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
absl::StatusOr<v1::Network> ReadNetwork(const NetworkFiles& files, const InputOptions& options);

}  // namespace stdgmrf
