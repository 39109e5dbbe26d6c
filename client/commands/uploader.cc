#include "client/commands/uploader.h"

#include <iostream>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/csv_table.h"

namespace stdgmrf {
namespace {

constexpr size_t kRowsPerBatch = 10'000;
constexpr size_t kMostWarnings = 10;

}  // namespace

absl::StatusOr<std::vector<SourceFile>> CovariateFiles(const std::vector<std::string>& flags) {
  std::vector<SourceFile> files;
  for (const std::string& flag : flags) {
    const size_t equals = flag.find('=');
    if (equals == 0 || equals == std::string::npos) {
      return absl::InvalidArgumentError(absl::StrCat(
          "--covariate is ", Excerpt(flag), "; it must be NAME=FILE, such as wind_u=u.csv"));
    }
    files.push_back({flag.substr(equals + 1), flag.substr(0, equals)});
  }
  return files;
}

Uploader::Uploader(const Client& client, const std::string& model)
    : stream_(client.StreamObservations()) {
  batch_.set_model(ModelName(model));
}

void Uploader::Warn(const std::string& cause, const std::string& message) {
  // An unknown sensor's column would otherwise give a line for each of its cells.
  if (warned_.size() < kMostWarnings && warned_.insert(cause).second) {
    std::cerr << "warning: " << message << '\n';
  }
}

absl::Status Uploader::Add(const FileReading& reading) {
  v1::Observation& row = *batch_.add_observations();
  row.set_sensor(reading.sensor);
  *row.mutable_time() = TimestampOf(reading.time);
  row.set_value(reading.value);
  if (reading.sd) row.set_sd(*reading.sd);
  if (!file_.covariate.empty()) row.set_covariate(file_.covariate);
  lines_.push_back(reading.line);
  return lines_.size() == kRowsPerBatch ? Send() : absl::OkStatus();
}

absl::Status Uploader::AwaitAcknowledgement() {
  if (sent_lines_.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto response, stream_->AwaitAcknowledgement());
  stored_ += response.accepted_count();
  refused_ += response.rejected_count();
  for (const v1::Rejection& rejection : response.rejections()) {
    Warn(rejection.message(), absl::StrCat(file_.path, ":", sent_lines_.at(rejection.index()), ": ",
                                           rejection.message()));
  }
  sent_lines_.clear();
  return absl::OkStatus();
}

absl::Status Uploader::Send() {
  RETURN_IF_ERROR(AwaitAcknowledgement());
  if (lines_.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(stream_->Send(batch_));
  batch_.clear_observations();
  sent_lines_.swap(lines_);
  return absl::OkStatus();
}

absl::Status Uploader::Drain() {
  RETURN_IF_ERROR(Send());
  return AwaitAcknowledgement();
}

absl::Status Uploader::EndFile(const ReadingsFileSummary& summary) {
  if (summary.assumed_utc)
    std::cerr << "note: " << file_.path << ": times without a zone are read as UTC\n";
  return Drain();
}

absl::Status Uploader::SendFile(const SourceFile& file, InputOptions options) {
  file_ = file;
  options.on_idle = [this] { return Drain(); };
  const auto pass_over = [this](const absl::Status& fault) {
    ++refused_;
    Warn(std::string(fault.message()), std::string(fault.message()));
    return absl::OkStatus();
  };
  const absl::StatusOr<ReadingsFileSummary> summary = ReadReadings(
      file.path, options, [this](const FileReading& row) { return Add(row); }, pass_over);
  // The rows before a fatal fault are good.
  RETURN_IF_ERROR(EndFile(summary.value_or(ReadingsFileSummary())));
  return summary.status();
}

absl::Status Uploader::SendRows(const SourceFile& file, const std::vector<FileReading>& rows,
                                const ReadingsFileSummary& summary) {
  file_ = file;
  for (const FileReading& row : rows) RETURN_IF_ERROR(Add(row));
  return EndFile(summary);
}

absl::Status Uploader::Finish() {
  std::cerr << "Stored " << stored_ << " values";
  if (refused_ > 0)
    std::cerr << "; refused " << refused_ << ", of which the first causes are above";
  std::cerr << ".\n";
  return stream_->Finish();
}

}  // namespace stdgmrf
