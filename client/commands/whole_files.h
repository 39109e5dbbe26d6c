// The files of `fill` and `evaluate`, held in memory so that they can be judged together.

#pragma once

#include <span>
#include <vector>

#include "client/commands/source_files.h"

namespace stdgmrf {

struct WholeFile {
  SourceFile source;
  std::vector<FileReading> rows;
  ReadingsFileSummary summary;
};

// Those for the job's nodes and its other files that hold no readings.
InputOptions NetworkOptions(const FileJob& job, const InputOptions& options);

struct WholeFiles {
  // `on_fault` is as in ReadReadings.
  static absl::StatusOr<WholeFiles> Read(
      const FileJob& job, InputOptions options,
      absl::FunctionRef<absl::Status(const absl::Status&)> on_fault);

  std::span<const WholeFile> main() const { return std::span(files).first(main_count); }

  std::vector<WholeFile> files;  // In the order of their roles.
  size_t main_count = 0;
  ReadingsFileSummary summary;  // Of the main files.
  // Of all files. The rows of the first have no name for it.
  std::vector<std::string> quantities;
  v1::Network sensors;  // Empty if there is a nodes file.
};

}  // namespace stdgmrf
