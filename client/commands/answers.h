// What the commands that ask questions share.

#pragma once

#include "base/status_macros.h"
#include "client/commands/model_calendar.h"
#include "client/commands/provenance.h"
#include "client/commands/range_flags.h"
#include "client/input/table/cell_text.h"
#include "client/input/time/times.h"

namespace stdgmrf {

// The nodes, the labels and the quantity.
template <class Message>
absl::Status SetSensors(const QueryFlags& flags, Message& message) {
  for (const std::string& node : flags.nodes) message.add_sensors(node);
  message.set_quantity(flags.quantity);
  for (const std::string& label : flags.labels) {
    const size_t equals = label.find('=');
    const std::string key = label.substr(0, equals);
    if (equals == std::string::npos || message.labels().contains(key)) {
      return absl::InvalidArgumentError("--label is " + Excerpt(label) +
                                        "; it must be KEY=VALUE, once for each key");
    }
    (*message.mutable_labels())[key] = label.substr(equals + 1);
  }
  return absl::OkStatus();
}

template <class Message>
void SetTimes(const RangeEnds& ends, Message& message) {
  if (ends.first) *message.mutable_first_time() = *ends.first;
  if (ends.last) *message.mutable_last_time() = *ends.last;
}

template <class Request>
absl::Status SetPeriodLength(const QueryFlags& flags, Request& request) {
  if (flags.period.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const StepLength period, ParseStepLength(flags.period));
  request.set_period_months(period.months);
  if (period.months == 0) *request.mutable_period() = MessageOf(period.duration);
  return absl::OkStatus();
}

// The model, the nodes and the range. One that counts back from now runs until now, even if the
// model's readings have stopped.
template <class Request>
absl::StatusOr<Request> RangeRequest(const v1::Model& model, const Invocation& invocation,
                                     const QueryFlags& flags) {
  Request request;
  request.set_model(model.name());
  RETURN_IF_ERROR(SetSensors(flags, request));
  ASSIGN_OR_RETURN(const RangeEnds ends,
                   RangeEndsOf(model, invocation, flags, /*within_readings=*/true));
  SetTimes(ends, request);
  // Periods would otherwise count from the first reading.
  if constexpr (requires { request.aligned(); }) request.set_aligned(ends.starts_late);
  request.set_horizon_steps(flags.horizon);
  if (model.status().feed_state() == v1::FEED_STATE_STOPPED && !flags.has_end() &&
      flags.horizon == 0 && (flags.from.starts_with("-") || flags.from.starts_with("now")))
    *request.mutable_last_time() = model.status().present_time();
  return request;
}

// A sentence on whether the model's readings are arriving.
std::string FeedText(const v1::ModelStatus& status);

// Follows the parts of an answer. It passes their notes on, and warns once of a solve that did not
// converge.
class AnswerCheck {
 public:
  template <class Part>
  void See(const Part& part) {
    Tell(part.report(), part.notes());
    parameter_version_ = part.parameter_version();
    data_revision_ = part.data_revision();
  }

  // After the last part.
  absl::Status Record(const Client& client, const Invocation& invocation,
                      const QueryFlags& flags) const {
    return WriteProvenance(client, invocation, flags, parameter_version_, data_revision_);
  }

 private:
  void Tell(const v1::SolveReport& report,
            const google::protobuf::RepeatedPtrField<std::string>& notes);

  bool warned_ = false;
  int64_t parameter_version_ = 0;
  int64_t data_revision_ = 0;
};

// Formats a time only when it differs from the last.
class TimeTexts {
 public:
  // In UTC, as programs expect.
  TimeTexts() = default;
  // A table, which people read, is in the invocation's zone.
  explicit TimeTexts(const Invocation& invocation)
      : zone_(invocation.format == OutputFormat::kTable ? invocation.shown_zone : std::nullopt) {}

  const std::string& Of(const google::protobuf::Timestamp& time);

 private:
  std::optional<absl::TimeZone> zone_;
  google::protobuf::Timestamp time_;
  std::string text_;
};

// A table shows a probability or a share to two decimals.
inline constexpr double kShareError = 0.1;

inline void AddMarginalColumns(std::vector<OutputColumn>& columns) {
  for (const std::string name : {"mean", "sd", "median", "lower", "upper"})
    columns.push_back({name, /*numeric=*/true, /*spare=*/name == "sd" || name == "median"});
}

template <class Row>
void AddMarginalCells(const RowWriter& writer, const Row& row, OutputRow& cells) {
  for (const double value : {row.mean(), row.sd(), row.median(), row.lower(), row.upper()})
    cells.push_back(writer.Number(value, row.sd()));
}

// Both are empty for none.
std::string FaultText(v1::Fault fault);
std::string ProblemText(v1::HealthProblem::Kind kind);
// "<", ">" or empty.
const char* RelationText(v1::Relation relation);

// Takes estimates in order of time.
class EstimateSink {
 public:
  virtual ~EstimateSink() = default;

  absl::Status Write(const v1::QueryPosteriorResponse& part);
  virtual absl::Status Finish() = 0;
  // Tells the user of the readings that did not count as they were.
  void NoteFaults(const Invocation& invocation) const;
  const AnswerCheck& answer() const { return answer_; }

 protected:
  virtual absl::Status Add(const v1::Estimate& row) = 0;

 private:
  AnswerCheck answer_;
  int64_t faults_ = 0;
  int64_t corrected_ = 0;
  int64_t screened_ = 0;
  v1::Estimate first_screened_;
};

// A row for each estimate, in the invocation's format.
class EstimateWriter final : public EstimateSink {
 public:
  enum class PlaceColumns { kNone, kPlanar, kGeographic };

  // Updates come with the labels of their thresholds, and also have the column `problem`.
  EstimateWriter(std::ostream& out, const Invocation& invocation, const QueryFlags& flags,
                 PlaceColumns places,
                 std::optional<std::vector<std::string>> thresholds = std::nullopt);

  absl::Status Add(const v1::Estimate& row) override;
  absl::Status Finish() override { return rows_.Finish(); }
  absl::Status Push() { return rows_.Push(); }

 private:
  RowWriter rows_;
  std::optional<std::vector<std::string>> thresholds_;
  bool with_exceedance_;
  bool with_quantity_;
  PlaceColumns places_;
  TimeTexts times_;
};

}  // namespace stdgmrf
