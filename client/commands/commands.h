// The commands, each with the flags that it takes. Results go to standard output, and progress and
// warnings to standard error. An error with code kAborted means that some rows were refused.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/input/network_files.h"
#include "client/library/client.h"
#include "client/output/row_writer.h"

namespace stdgmrf {

struct CreateFlags {
  NetworkFiles files;
  std::optional<double> longest_edge;
  std::optional<int> neighbours;
  std::string step;
  std::string step_origin;
  std::string retrain_every;
  int window = 0;
  v1::ModelOptions options;
};

struct IngestFlags {
  std::string file;
  std::vector<std::string> covariates;  // NAME=FILE
};

struct QueryFlags {
  std::string from;
  std::string to;
  std::vector<std::string> nodes;
  bool with_noise = false;
  double level = 0.9;
};

struct SimulateFlags {
  std::string directory;
  int size = 30;
  int steps = 20;
  int mask_width = 9;
  double noise = 0.01;
  uint32_t seed = 0;
  bool turning_wind = false;
  bool overwrite = false;
};

// What the commands share.
struct Invocation {
  std::string model;
  InputOptions input;
  OutputFormat format = OutputFormat::kTable;
};

absl::Status RunCreate(const Client& client, const Invocation& invocation,
                       const CreateFlags& flags);
absl::Status RunIngest(const Client& client, const Invocation& invocation,
                       const IngestFlags& flags);
absl::Status RunTrain(const Client& client, const Invocation& invocation);
absl::Status RunQuery(const Client& client, const Invocation& invocation, const QueryFlags& flags);
absl::Status RunList(const Client& client, const Invocation& invocation);
absl::Status RunDescribe(const Client& client, const Invocation& invocation);
absl::Status RunStencil(const Client& client, const Invocation& invocation,
                        const std::string& node);
absl::Status RunDelete(const Client& client, const Invocation& invocation);
absl::Status RunFill(const Invocation& invocation, CreateFlags create, const IngestFlags& ingest,
                     QueryFlags query, const std::vector<std::string>& server_arguments);
absl::Status RunSimulate(const SimulateFlags& flags);

}  // namespace stdgmrf
