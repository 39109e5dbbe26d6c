#include "server/http/line_protocol.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/status_macros.h"
#include "proto/forms/line_mapping.h"
#include "server/data/writes.h"
#include "server/log/log.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

constexpr int kRowsPerWrite = 10'000;

}  // namespace

absl::StatusOr<LineProtocolOutcome> WriteLineProtocol(Registry& registry, const std::string& bucket,
                                                      const std::string& precision,
                                                      absl::string_view lines) {
  ASSIGN_OR_RETURN(const absl::Duration tick, TickOf(precision));
  const std::pair<std::string, std::string> names = absl::StrSplit(bucket, absl::MaxSplits('/', 1));
  ASSIGN_OR_RETURN(const auto model, registry.FindToWrite("models/" + names.first));
  const ModelState state = model->record->state();
  v1::Model described = state.spec->message;
  described.mutable_status()->set_geographic(state.spec->positions.geographic);
  for (const std::string& name : state.data.covariates)
    described.mutable_status()->add_covariates(name);
  LineMapping mapping(described, names.second.empty() ? kDefaultQuantityName : names.second, tick,
                      absl::FromUnixMicros(registry.Now()),
                      [&](const std::string& id) { return state.PositionOf(id).has_value(); });
  LineProtocolOutcome outcome;
  v1::WriteObservationsRequest request;
  const auto write = [&]() -> absl::Status {
    request.set_names_first_quantity(true);
    ASSIGN_OR_RETURN(const auto response,
                     StoreObservations(*model->record, std::exchange(request, {}),
                                       registry.jobs().memory_budget()));
    for (const v1::Rejection& rejection : response.rejections()) {
      // Writing the other rows again is harmless.
      if (rejection.code() == static_cast<int>(absl::StatusCode::kAborted))
        return absl::UnavailableError(rejection.message());
    }
    outcome.accepted += response.accepted_count();
    outcome.rejected += response.rejected_count();
    if (outcome.first_cause.empty() && response.rejected_count() > 0)
      outcome.first_cause = response.rejections(0).message();
    return absl::OkStatus();
  };
  int64_t number = 1;
  for (const char* counted = lines.data();
       !(lines = absl::StripLeadingAsciiWhitespace(lines)).empty();) {
    number += std::count(std::exchange(counted, lines.data()), lines.data(), '\n');
    if (lines[0] == '#') {
      lines.remove_prefix(std::min(lines.find('\n'), lines.size()));
      continue;
    }
    const absl::StatusOr<ProtocolLine> parsed = ProtocolLine::Take(lines);
    if (const absl::Status status =
            parsed.ok() ? mapping.Append(*parsed, request) : parsed.status();
        !status.ok()) {
      ++outcome.rejected;
      ++model->record->counters().rejected;
      if (outcome.first_cause.empty())
        outcome.first_cause = absl::StrCat("line ", number, ": ", status.message());
    }
    if (request.observations_size() >= kRowsPerWrite) RETURN_IF_ERROR(write());
  }
  RETURN_IF_ERROR(write());
  if (outcome.rejected > 0)
    LogWarning("lines_rejected", {{"model", model->record->name()},
                                  {"count", outcome.rejected},
                                  {"first", outcome.first_cause}});
  return outcome;
}

}  // namespace stdgmrf
