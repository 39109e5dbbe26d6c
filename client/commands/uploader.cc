#include "client/commands/uploader.h"

#include <iostream>

#include "absl/strings/str_cat.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "client/commands/file_moves.h"
#include "client/commands/model_calendar.h"
#include "proto/forms/columns.h"

namespace stdgmrf {
namespace {

constexpr size_t kRowsPerBatch = 10'000;
constexpr size_t kMostWarnings = 10;
constexpr size_t kStampsToJudgeJitterBy = 48;

}  // namespace

Uploader::Uploader(const Client& client, const v1::Model& model)
    : stream_(client.StreamObservations()),
      steps_(StepsOf(model)),
      takes_spans_(CheckTakesKinds(model)),
      model_was_empty_(model.status().reading_count() == 0),
      model_has_quantities_(!model.quantities().empty()),
      packs_(model.status().takes_columns()),
      find_sensor_(SensorLookup([&client, id = model.name().substr(ModelName("").size())] {
        return client.GetModel(id, v1::MODEL_VIEW_FULL).value_or(v1::Model()).network();
      })),
      survey_(steps_),
      first_quantity_(model_has_quantities_ ? model.quantities(0).name() : kDefaultQuantityName) {
  for (const v1::Quantity& quantity : model.quantities()) quantities_.insert(quantity.name());
  batch_.set_model(model.name());
  if (model.self_registration_limit() > 0) sensors_.emplace();
}

void Uploader::Warn(const std::string& cause, const std::string& message) {
  // An unknown sensor's column would otherwise give a line for each of its cells.
  if (warned_.size() < kMostWarnings && warned_.insert(cause).second) {
    progress_.Clear();
    std::cerr << "warning: " << message << '\n';
  }
}

void Uploader::SetQuantity(const FileReading& reading, v1::Observation& row) {
  // A file of one quantity is read whatever it calls that.
  const bool named = reading.one_of_several || CanNameQuantity(reading.quantity);
  row.set_quantity(named && !reading.quantity.empty() ? reading.quantity : file_.name);
  // A main file that names its quantities starts with the model's first, unless that has readings
  // which could be of any of them.
  batch_.set_names_first_quantity(file_.role == SourceFile::Role::kMain && file_.name.empty() &&
                                  (model_was_empty_ || !reading.one_of_several));
  if (row.quantity().empty() || !quantities_.insert(row.quantity()).second) return;
  progress_.Clear();
  std::cerr << "note: the name " << Excerpt(row.quantity())
            << " is new to the model; describe lists its quantities\n";
}

absl::Status Uploader::Add(const FileReading& reading) {
  if (!model_has_quantities_ &&
      (reading.relation != v1::RELATION_UNSPECIFIED || reading.one_of_several ||
       (file_.has_readings() && !file_.name.empty()))) {
    return absl::FailedPreconditionError(
        "this server is too old for several quantities or for inequalities; upgrade it");
  }
  if (reading.span_steps > 0) RETURN_IF_ERROR(takes_spans_);
  v1::Observation& row = *batch_.add_observations();
  row.set_sensor(reading.sensor);
  *row.mutable_time() = TimestampOf(reading.time);
  row.set_value(reading.value);
  if (reading.sd) row.set_sd(*reading.sd);
  row.set_relation(reading.relation);
  row.set_span_steps(reading.span_steps);
  file_.has_readings() ? SetQuantity(reading, row) : row.set_covariate(file_.name);
  if (!file_.has_readings() && reading.only_column && !find_sensor_(reading.sensor)) {
    row.set_sensor(kWholeNetwork);
    if (shared_covariates_.insert(file_.name).second) {
      progress_.Clear();
      std::cerr << "note: " << file_.path
                << " has one column, which is no sensor's, so it counts for the whole network\n";
    }
  }
  if (jitter_) jitter_->See(series_.emplace_back(reading.Series()), reading.time);
  lines_.push_back(reading.line);
  return lines_.size() == kRowsPerBatch ? Send() : absl::OkStatus();
}

absl::Status Uploader::AwaitAcknowledgement() {
  if (sent_lines_.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto response, stream_->AwaitAcknowledgement());
  stored_ += response.accepted_count();
  replaced_ += response.replaced_count();
  refused_ += response.rejected_count();
  early_ += response.early_count();
  registered_ += response.registered_sensors_size();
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
  for (int i = 0; jitter_ && i < batch_.observations_size(); ++i) {
    v1::Observation& row = *batch_.mutable_observations(i);
    const absl::Time meant = jitter_->Meant(series_[i], TimeOf(row.time()));
    moved_ += meant != TimeOf(row.time()) ? 1 : 0;
    *row.mutable_time() = TimestampOf(meant);
  }
  for (const v1::Observation& row : batch_.observations()) {
    if (file_.has_readings())
      survey_.See(row.sensor(), row.quantity(), TimeOf(row.time()), row.value());
  }
  for (; sensors_ && described_ < sensors_->network().sensors_size(); ++described_)
    *batch_.add_sensors() = sensors_->network().sensors(described_);
  if (packs_) Pack(batch_);
  RETURN_IF_ERROR(stream_->Send(batch_));
  batch_.clear_sensors();
  batch_.clear_observations();
  series_.clear();
  sent_lines_.swap(lines_);
  return absl::OkStatus();
}

absl::Status Uploader::Drain() {
  RETURN_IF_ERROR(Send());
  return AwaitAcknowledgement();
}

absl::Status Uploader::EndFile(const ReadingsFileSummary& summary) {
  filtered_ += summary.filtered_rows;
  empty_ += summary.empty_cells;
  if (file_.has_readings()) stays_.Add(summary.stays);
  std::set listed(left_out_.begin(), left_out_.end());
  for (const std::string& heading : summary.left_out) {
    if (file_.role == SourceFile::Role::kMain && listed.insert(heading).second)
      left_out_.push_back(heading);
  }
  progress_.Clear();
  return Drain();
}

absl::Status Uploader::SendFile(const SourceFile& file, InputOptions options) {
  file_ = file;
  jitter_.emplace(steps_, kStampsToJudgeJitterBy);
  options = file.Options(std::move(options));
  options.on_idle = [this] { return Drain(); };
  options.on_progress = [this](int64_t done, int64_t total) { progress_.Show(done, total); };
  options.on_note = [this, note = options.on_note](const std::string& text) {
    progress_.Clear(), note(text);
  };
  const auto pass_over = [this](const absl::Status& fault) {
    ++refused_;
    ++unreadable_;
    Warn(std::string(fault.message()), std::string(fault.message()));
    return absl::OkStatus();
  };
  const absl::StatusOr<ReadingsFileSummary> summary = ReadReadings(
      file.path, options, [this](const FileReading& row) { return Add(row); }, pass_over,
      sensors_ ? &*sensors_ : nullptr);
  // The rows before a fatal fault are good.
  RETURN_IF_ERROR(EndFile(summary.value_or(ReadingsFileSummary())));
  return summary.status();
}

absl::Status Uploader::SendRows(const SourceFile& file, const std::vector<FileReading>& rows,
                                const ReadingsFileSummary& summary) {
  file_ = file;
  for (size_t i = 0; i < rows.size(); ++i) {
    if (i % kRowsPerBatch == 0) progress_.Show(static_cast<int64_t>(i), std::ssize(rows));
    RETURN_IF_ERROR(Add(rows[i]));
  }
  return EndFile(summary);
}

absl::Status Uploader::Finish() {
  if (const std::string line = survey_.Line(first_quantity_, left_out_); !line.empty())
    std::cerr << line << '\n';
  std::cerr << "Stored " << stored_ << " values";
  if (filtered_ > 0) std::cerr << "; filtered out " << filtered_ << " rows";
  if (empty_ > 0) std::cerr << "; " << empty_ << " cells had none";
  if (refused_ > 0)
    std::cerr << "; refused " << refused_ << ", of which the first causes are above";
  std::cerr << ".\n";
  if (registered_ > 0)
    std::cerr << "note: " << registered_ << " new sensors registered themselves\n";
  if (early_ > 0) {
    std::cerr << "warning: " << early_
              << " lie ahead of the server's clock, and count only once it reaches them. Check the "
                 "sensors' clocks and --timezone, or update the model with --allow-future\n";
  }
  if (moved_ > 0) std::cerr << "note: " << JitterNote(moved_) << '\n';
  if (replaced_ > 0) {
    std::cerr << "note: " << replaced_
              << " replaced another value of the same sensor and instant. If a site has several "
                 "instruments, choose with --where, or keep them apart with a second "
                 "--node-column. If the clocks went back, give --timezone\n";
  }
  return stream_->Finish();
}

}  // namespace stdgmrf
