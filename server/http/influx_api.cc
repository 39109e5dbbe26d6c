#include "server/http/influx_api.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/json_text.h"
#include "base/status_macros.h"
#include "server/http/content_coding.h"
#include "server/http/line_protocol.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

// The version whose API has both kinds of write. Clients look for one.
constexpr const char* kInfluxVersion = "1.8.0";

std::string BucketOf(const HttpRequest& head) {
  return head.Parameter(head.parameters.contains("db") ? "db" : "bucket");
}

}  // namespace

std::vector<std::string> InfluxTokens(const HttpRequest& head, bool in_url) {
  std::vector<std::string> tokens;
  const std::string header = head.Header("authorization");
  const std::pair<std::string, std::string> parts = absl::StrSplit(header, absl::MaxSplits(' ', 1));
  std::string credentials;
  if (absl::EqualsIgnoreCase(parts.first, "Token")) tokens.push_back(credentials = parts.second);
  if (absl::EqualsIgnoreCase(parts.first, "Basic"))
    absl::Base64Unescape(parts.second, &credentials);
  if (const size_t colon = credentials.find(':'); colon != std::string::npos)
    tokens.push_back(credentials.substr(colon + 1));
  if (in_url && head.parameters.contains("p")) tokens.push_back(head.Parameter("p"));
  return tokens;
}

HttpResponse InfluxPing(const HttpRequest& head) {
  const std::string verbose = head.Parameter("verbose");
  HttpResponse response = {204};
  if (!verbose.empty() && verbose != "0" && verbose != "false")
    response = HttpResponse::Json(absl::StrCat(R"({"version":")", kInfluxVersion, "\"}\n"));
  response.headers.emplace_back("X-Influxdb-Version", kInfluxVersion);
  return response;
}

HttpResponse InfluxHealth() {
  return HttpResponse::Json(
      absl::StrCat(R"({"name":"stdgmrf","message":"ready for writes","status":"pass",)",
                   R"("checks":[],"version":")", kInfluxVersion, "\"}\n"));
}

absl::StatusOr<HttpResponse> InfluxQuery(Registry& registry, const HttpRequest& request) {
  const HttpRequest form = {.parameters = ParseParameters(request.body)};
  const std::string query = (request.parameters.contains("q") ? request : form).Parameter("q");
  const std::vector<std::string> words =
      absl::StrSplit(query, absl::ByAnyChar(" \t\n\";"), absl::SkipEmpty());
  if (words.size() < 3 || !absl::EqualsIgnoreCase(words[0] + " " + words[1], "create database")) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the query ", Quoted(query), " is not CREATE DATABASE; read through /api/v1/models"));
  }
  std::string json = R"({"results":[{"statement_id":0)";
  if (const auto model = registry.Find("models/" + words[2].substr(0, words[2].find('/')));
      !model.ok()) {
    if (absl::IsUnavailable(model.status())) return model.status();
    AppendJsonText(model.status().message(), json += R"(,"error":)");
  }
  return HttpResponse::Json(json + "}]}\n");
}

std::string InfluxModel(const HttpRequest& head) {
  const std::string bucket = BucketOf(head);
  return bucket.substr(0, bucket.find('/'));
}

absl::StatusOr<HttpResponse> InfluxWrite(Registry& registry, HttpRequest& request) {
  if (absl::StartsWith(request.Header("content-type"), "multipart/"))
    return absl::InvalidArgumentError("the body must be lines of text, plain or gzipped");
  const std::string coding = absl::AsciiStrToLower(request.Header("content-encoding"));
  if (coding == "gzip" || coding == "deflate") {
    absl::StatusOr<std::string> lines = Inflate(request.body, kLargestWrite);
    if (absl::IsOutOfRange(lines.status()))
      return HttpResponse::Error(413, "the body expands to over 32 MiB; send smaller batches");
    ASSIGN_OR_RETURN(request.body, std::move(lines));
  } else if (!coding.empty() && coding != "identity") {
    return HttpResponse::Error(415, absl::StrCat("Content-Encoding is ", Quoted(coding),
                                                 "; it must be gzip, or left out"));
  }
  ASSIGN_OR_RETURN(
      const LineProtocolOutcome outcome,
      WriteLineProtocol(registry, BucketOf(request), request.Parameter("precision"), request.body));
  HttpResponse response = {.status = 204,
                           .headers = {{"Stdgmrf-Accepted", std::to_string(outcome.accepted)},
                                       {"Stdgmrf-Rejected", std::to_string(outcome.rejected)}}};
  if (outcome.rejected > 0)
    response.headers.emplace_back("Stdgmrf-First-Cause", absl::CHexEscape(outcome.first_cause));
  return response;
}

HttpResponse InfluxWriteError(const absl::Status& status) {
  return absl::IsInvalidArgument(status) || absl::IsNotFound(status)
             ? HttpResponse::Error(status)
             : HttpResponse::Error(503, status.message());
}

}  // namespace stdgmrf
