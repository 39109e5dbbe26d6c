#include <iostream>
#include <utility>

#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/times.h"

namespace stdgmrf {
namespace {

absl::StatusOr<v1::QueryPosteriorRequest> RequestOf(const std::string& model,
                                                    const QueryFlags& flags) {
  v1::QueryPosteriorRequest request;
  request.set_model(ModelName(model));
  if (!flags.from.empty()) {
    ASSIGN_OR_RETURN(const WrittenTime from, ParseWrittenTime(flags.from));
    *request.mutable_first_time() = TimestampOf(from.time);
  }
  if (!flags.to.empty()) {
    ASSIGN_OR_RETURN(const WrittenTime to, ParseWrittenTime(flags.to));
    *request.mutable_last_time() = TimestampOf(to.time);
  }
  for (const std::string& node : flags.nodes) request.add_sensors(node);
  request.set_with_noise(flags.with_noise);
  request.set_level(flags.level);
  return request;
}

}  // namespace

absl::Status RunQuery(const Client& client, const Invocation& invocation, const QueryFlags& flags) {
  ASSIGN_OR_RETURN(const v1::QueryPosteriorRequest request, RequestOf(invocation.model, flags));
  RowWriter writer(std::cout, invocation.format,
                   {{"time"},
                    {"node"},
                    {"mean", true},
                    {"sd", true},
                    {"median", true},
                    {"lower", true},
                    {"upper", true},
                    {"observed", true}});
  bool warned = false;
  google::protobuf::Timestamp time;
  std::string time_text;
  RETURN_IF_ERROR(client.QueryPosterior(request, [&](const v1::QueryPosteriorResponse& part) {
    if (!part.report().converged() && !std::exchange(warned, true)) {
      std::cerr << "warning: the solver did not converge, and means may be off by "
                << part.report().mean_error()
                << " sd; train again, or ask for a range nearer the readings\n";
    }
    for (const v1::Estimate& row : part.estimates()) {
      if (time_text.empty() || row.time().seconds() != time.seconds() ||
          row.time().nanos() != time.nanos()) {
        time = row.time();
        time_text = FormatTimestamp(time);
      }
      RETURN_IF_ERROR(writer.Write({time_text, row.sensor(), writer.Number(row.mean()),
                                    writer.Number(row.sd()), writer.Number(row.median()),
                                    writer.Number(row.lower()), writer.Number(row.upper()),
                                    row.has_observed() ? ExactNumber(row.observed()) : ""}));
    }
    return absl::OkStatus();
  }));
  return writer.Finish();
}

}  // namespace stdgmrf
