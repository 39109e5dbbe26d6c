// Streams the rows of files to a model in batches, and reports the refused ones by file and line.

#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "client/input/readings_file.h"
#include "client/library/client.h"
#include "client/output/progress.h"

namespace stdgmrf {

struct SourceFile {
  std::string path;
  std::string covariate;  // Empty for readings.

  // A covariate's file is read without the flags that pick out the readings.
  InputOptions Options(InputOptions given) const;
};

// The files of readings, and then those of flags of the form NAME=FILE.
absl::StatusOr<std::vector<SourceFile>> SourceFiles(const std::vector<std::string>& readings,
                                                    const std::vector<std::string>& covariates);

class Uploader {
 public:
  Uploader(const Client& client, const std::string& model);

  // Reads and sends a whole file, passing over what cannot be read.
  absl::Status SendFile(const SourceFile& file, InputOptions options);
  // Sends what has been read from a file already.
  absl::Status SendRows(const SourceFile& file, const std::vector<FileReading>& rows,
                        const ReadingsFileSummary& summary);

  // Prints the totals.
  absl::Status Finish();
  int64_t stored() const { return stored_; }
  int64_t refused() const { return refused_; }

 private:
  absl::Status Add(const FileReading& reading);
  absl::Status Send();
  absl::Status AwaitAcknowledgement();
  absl::Status Drain();
  absl::Status EndFile(const ReadingsFileSummary& summary);
  void Warn(const std::string& cause, const std::string& message);

  std::unique_ptr<ObservationStream> stream_;
  SourceFile file_;
  v1::WriteObservationsRequest batch_;
  std::vector<int64_t> lines_;       // Of the batch's rows.
  std::vector<int64_t> sent_lines_;  // Of the batch that awaits its acknowledgement.
  std::set<std::string> warned_;
  int64_t stored_ = 0;
  int64_t replaced_ = 0;
  int64_t refused_ = 0;
  int64_t filtered_ = 0;
  int64_t empty_ = 0;
  Progress progress_{"Storing"};
};

}  // namespace stdgmrf
