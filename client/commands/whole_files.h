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

struct WholeFiles {
  // Nothing is stored yet, so any fault is an error, and can simply be corrected.
  static absl::StatusOr<WholeFiles> Read(const FileJob& job, InputOptions options);

  std::span<const WholeFile> readings() const { return std::span(files).first(readings_count); }

  std::vector<WholeFile> files;  // The readings come first, and then the covariates.
  size_t readings_count = 0;
  ReadingsFileSummary summary;  // Of all the readings.
  v1::Network sensors;          // Empty if there is a nodes file.
};

}  // namespace stdgmrf
