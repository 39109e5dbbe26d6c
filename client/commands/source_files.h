// The files that a command was given, and the sensors that they may speak of.

#pragma once

#include <string>
#include <vector>

#include "client/commands/commands.h"
#include "client/input/layout/readings_file.h"

namespace stdgmrf {

struct SourceFile {
  enum class Role { kMain, kAlso, kCovariate };

  std::string path;
  Role role = Role::kMain;
  std::string name;  // Of its covariate, or of its quantity if a flag gives that.

  bool has_readings() const { return role != Role::kCovariate; }
  // Only the main files are read with the flags that pick out the readings.
  InputOptions Options(InputOptions given) const;
};

// In the order of their roles. An archive or a workbook gives one for each of
// its tables.
absl::StatusOr<std::vector<SourceFile>> SourceFiles(const IngestFlags& flags,
                                                    const InputOptions& options);

}  // namespace stdgmrf
