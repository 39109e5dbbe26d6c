// The files that a command was given, and the sensors that they may speak of.

#pragma once

#include <string>
#include <vector>

#include "client/commands/commands.h"
#include "client/input/readings_file.h"

namespace stdgmrf {

struct SourceFile {
  std::string path;
  std::string covariate;  // Empty for readings.

  // A covariate's file is read without the flags that pick out the readings.
  InputOptions Options(InputOptions given) const;
};

// Those of readings, and then those of covariates. An archive or a workbook gives one for each of
// its tables.
absl::StatusOr<std::vector<SourceFile>> SourceFiles(const IngestFlags& flags,
                                                    const InputOptions& options);

// For InputOptions::is_known_sensor. `fetch` is called when that is first needed.
std::function<bool(const std::string&)> SensorLookup(std::function<v1::Network()> fetch);

}  // namespace stdgmrf
