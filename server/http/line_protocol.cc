#include "server/http/line_protocol.h"

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/status_macros.h"
#include "server/data/writes.h"
#include "server/log/log.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

constexpr std::array kSensorTags = {"sensor", "sensor_id", "node", "station", "id"};
constexpr int kRowsPerWrite = 10'000;

// measurement[,tag=text]... field=value[,field=value]... [time]
struct ProtocolLine {
  static absl::StatusOr<ProtocolLine> Parse(absl::string_view rest);

  std::map<std::string, std::string> tags;
  std::map<std::string, std::string> fields;  // A string's text is left out.
  std::string time;
};

// Up to one of `ends` that is not escaped.
std::string TakeUntil(absl::string_view& rest, absl::string_view ends) {
  std::string text;
  for (; !rest.empty() && !absl::StrContains(ends, rest[0]); rest.remove_prefix(1)) {
    if (rest[0] == '\\' && rest.size() > 1 && absl::StrContains(", =\"\\", rest[1]))
      rest.remove_prefix(1);
    text.push_back(rest[0]);
  }
  return text;
}

absl::StatusOr<ProtocolLine> ProtocolLine::Parse(absl::string_view rest) {
  const absl::Status malformed =
      absl::InvalidArgumentError("it is not of the form measurement,sensor=ID value=NUMBER TIME");
  ProtocolLine line;
  TakeUntil(rest, ", ");
  while (absl::ConsumePrefix(&rest, ",")) {
    const std::string key = TakeUntil(rest, "=, ");
    if (!absl::ConsumePrefix(&rest, "=")) return malformed;
    line.tags[key] = TakeUntil(rest, ", ");
  }
  rest = absl::StripLeadingAsciiWhitespace(rest);
  do {
    const std::string key = TakeUntil(rest, "=, ");
    if (!absl::ConsumePrefix(&rest, "=")) return malformed;
    const bool quoted = absl::ConsumePrefix(&rest, "\"");
    const std::string value = TakeUntil(rest, quoted ? "\"" : ", ");
    if (quoted && !absl::ConsumePrefix(&rest, "\"")) return malformed;
    line.fields[key] = quoted ? "" : value;
  } while (absl::ConsumePrefix(&rest, ","));
  line.time = std::string(absl::StripAsciiWhitespace(rest));
  return line;
}

absl::StatusOr<double> FieldNumber(const ProtocolLine& line, const std::string& name) {
  absl::string_view text = line.fields.at(name);
  if (!absl::ConsumeSuffix(&text, "i")) absl::ConsumeSuffix(&text, "u");
  if (double value = 0; absl::SimpleAtod(text, &value)) return value;
  return absl::InvalidArgumentError(absl::StrCat("field ", Quoted(name), " is not a number"));
}

struct LineMapping {
  // Appends the line's reading and covariates, or nothing.
  absl::Status Append(absl::string_view text, v1::WriteObservationsRequest& request) const {
    ASSIGN_OR_RETURN(const ProtocolLine line, ProtocolLine::Parse(text));
    const auto* tag = std::ranges::find_if(
        kSensorTags, [&](const char* name) { return line.tags.contains(name); });
    if (tag == kSensorTags.end())
      return absl::InvalidArgumentError("it has no tag sensor, sensor_id, node, station or id");
    v1::Observation row;
    row.set_sensor(line.tags.at(*tag));
    *row.mutable_time() = ToTimestamp(now);
    if (int64_t ticks = 0; absl::SimpleAtoi(line.time, &ticks)) {
      const int64_t seconds = DivideRoundingDown(ticks, ticks_per_second);
      row.mutable_time()->set_seconds(seconds);
      row.mutable_time()->set_nanos(
          static_cast<int>((ticks % ticks_per_second + ticks_per_second) % ticks_per_second *
                           (1'000'000'000 / ticks_per_second)));
    } else if (!line.time.empty()) {
      return absl::InvalidArgumentError(
          absl::StrCat("its time ", Quoted(line.time), " is not a whole number"));
    }
    v1::WriteObservationsRequest own;
    for (const auto& [name, unused] : line.fields) {
      if (name != field && std::ranges::count(covariates, name) == 0) continue;
      v1::Observation& added = *own.add_observations() = row;
      ASSIGN_OR_RETURN(const double value, FieldNumber(line, name));
      added.set_value(value);
      if (name != field) added.set_covariate(name);
      if (name != field || !line.fields.contains("sd")) continue;
      ASSIGN_OR_RETURN(const double sd, FieldNumber(line, "sd"));
      added.set_sd(sd);
    }
    if (own.observations().empty()) {
      return absl::InvalidArgumentError(
          absl::StrCat("it has no field ", Quoted(field),
                       "; name the readings' field in the bucket, as MODEL/FIELD"));
    }
    request.MergeFrom(own);
    return absl::OkStatus();
  }

  std::string field;
  std::vector<std::string> covariates;
  int64_t ticks_per_second = 1;
  int64_t now = 0;
};

}  // namespace

absl::StatusOr<LineProtocolOutcome> WriteLineProtocol(Registry& registry, const std::string& bucket,
                                                      const std::string& precision,
                                                      absl::string_view lines) {
  const std::map<std::string, int64_t> ticks = {{"", 1'000'000'000},
                                                {"ns", 1'000'000'000},
                                                {"n", 1'000'000'000},
                                                {"us", 1'000'000},
                                                {"u", 1'000'000},
                                                {"ms", 1000},
                                                {"s", 1}};
  if (!ticks.contains(precision)) {
    return absl::InvalidArgumentError(
        absl::StrCat("precision is ", Quoted(precision), "; it must be ns, us, ms or s"));
  }
  const std::pair<std::string, std::string> names = absl::StrSplit(bucket, absl::MaxSplits('/', 1));
  ASSIGN_OR_RETURN(const auto model, registry.Find("models/" + names.first));
  const LineMapping mapping = {names.second.empty() ? "value" : names.second,
                               model->record->state().data.covariates, ticks.at(precision),
                               registry.Now()};
  LineProtocolOutcome outcome;
  v1::WriteObservationsRequest request;
  const auto write = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto response,
                     StoreObservations(*model->record, std::exchange(request, {})));
    outcome.accepted += response.accepted_count();
    outcome.rejected += response.rejected_count();
    if (outcome.first_cause.empty() && response.rejected_count() > 0)
      outcome.first_cause = response.rejections(0).message();
    return absl::OkStatus();
  };
  int64_t number = 0;
  for (absl::string_view line : absl::StrSplit(lines, '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || line[0] == '#') continue;
    if (const absl::Status status = mapping.Append(line, request); !status.ok()) {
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
