// What the commands that ask questions share.

#pragma once

#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/times.h"

namespace stdgmrf {

// The model, the nodes and the range.
template <class Request>
absl::StatusOr<Request> RangeRequest(const Invocation& invocation, const QueryFlags& flags) {
  Request request;
  request.set_model(ModelName(invocation.model));
  if (!flags.from.empty()) {
    ASSIGN_OR_RETURN(*request.mutable_first_time(), TimeFlag(invocation, flags.from));
  }
  if (!flags.to.empty()) {
    ASSIGN_OR_RETURN(*request.mutable_last_time(), TimeFlag(invocation, flags.to));
  }
  request.set_horizon_steps(flags.horizon);
  for (const std::string& node : flags.nodes) request.add_sensors(node);
  return request;
}

// Warns once of a solve that did not converge.
class ConvergenceCheck {
 public:
  void See(const v1::SolveReport& report);

 private:
  bool warned_ = false;
};

// Formats a time only when it differs from the last.
class TimeTexts {
 public:
  const std::string& Of(const google::protobuf::Timestamp& time);

 private:
  google::protobuf::Timestamp time_;
  std::string text_;
};

// Empty for none.
std::string FaultText(v1::Fault fault);

// Takes estimates in order of time.
class EstimateSink {
 public:
  virtual ~EstimateSink() = default;

  absl::Status Write(const v1::QueryPosteriorResponse& part);
  virtual absl::Status Finish() = 0;
  int64_t faults() const { return faults_; }

 protected:
  virtual absl::Status Add(const v1::Estimate& row) = 0;

 private:
  ConvergenceCheck convergence_;
  int64_t faults_ = 0;
};

// A row for each estimate, in the invocation's format.
class EstimateWriter final : public EstimateSink {
 public:
  enum class PlaceColumns { kNone, kPlanar, kGeographic };

  EstimateWriter(const Invocation& invocation, bool with_exceedance, PlaceColumns places);

  absl::Status Finish() override { return rows_.Finish(); }
  absl::Status Push() { return rows_.Push(); }

 private:
  absl::Status Add(const v1::Estimate& row) override;

  RowWriter rows_;
  PlaceColumns places_;
  TimeTexts times_;
};

}  // namespace stdgmrf
