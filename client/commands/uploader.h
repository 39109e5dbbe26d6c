// Streams the rows of files to a model in batches, and reports the refused ones by file and line.

#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "base/stamp_jitter.h"
#include "client/commands/readings_survey.h"
#include "client/commands/source_files.h"
#include "client/library/client.h"
#include "client/output/progress.h"

namespace stdgmrf {

class Uploader {
 public:
  Uploader(const Client& client, const v1::Model& model);

  // Reads and sends a whole file, passing over what cannot be read, and moving stamps that jitter.
  absl::Status SendFile(const SourceFile& file, InputOptions options);
  // Sends what has been read from a file already.
  absl::Status SendRows(const SourceFile& file, const std::vector<FileReading>& rows,
                        const ReadingsFileSummary& summary);

  // Prints the totals.
  absl::Status Finish();
  int64_t stored() const { return stored_; }
  int64_t refused() const { return refused_; }
  int64_t unreadable() const { return unreadable_; }  // Of those.
  const ReadingsSurvey& survey() const { return survey_; }
  const SensorStays& stays() const { return stays_; }

 private:
  absl::Status Add(const FileReading& reading);
  void SetQuantity(const FileReading& reading, v1::Observation& row);
  absl::Status Send();
  absl::Status AwaitAcknowledgement();
  absl::Status Drain();
  absl::Status EndFile(const ReadingsFileSummary& summary);
  void Warn(const std::string& cause, const std::string& message);

  std::unique_ptr<ObservationStream> stream_;
  TimeGrid steps_;
  SourceFile file_;
  SensorStays stays_;
  std::optional<StampJitter> jitter_;
  v1::WriteObservationsRequest batch_;
  std::vector<int64_t> lines_;       // Of the batch's rows.
  std::vector<int64_t> sent_lines_;  // Of the batch that awaits its acknowledgement.
  std::vector<std::string> series_;  // Of the batch's rows, while stamps may jitter.
  absl::Status takes_spans_;
  bool model_was_empty_;
  bool model_has_quantities_;  // A server of storage format 1 has none.
  bool packs_;
  SensorFinder find_sensor_;
  ReadingsSurvey survey_;
  std::string first_quantity_;
  std::vector<std::string> left_out_;        // Headings.
  std::set<std::string> shared_covariates_;  // Those given once for the whole network.
  std::set<std::string> quantities_;         // The model's, and those sent since.
  std::set<std::string> warned_;
  // Only for a model whose sensors may register themselves, which takes their positions from here.
  std::optional<SensorCollector> sensors_;
  int described_ = 0;  // How many of those have been sent.
  int64_t stored_ = 0;
  int64_t replaced_ = 0;
  int64_t refused_ = 0;
  int64_t unreadable_ = 0;
  int64_t filtered_ = 0;
  int64_t empty_ = 0;
  int64_t moved_ = 0;
  int64_t early_ = 0;
  int64_t registered_ = 0;
  Progress progress_{"Storing"};
};

}  // namespace stdgmrf
