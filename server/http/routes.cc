#include "server/http/routes.h"

#include <httplib.h>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/json_text.h"
#include "base/status_macros.h"
#include "server/http/json_api.h"
#include "server/http/line_protocol.h"
#include "server/http/page_files.h"

namespace stdgmrf {
namespace {

using httplib::Request;
using httplib::Response;

constexpr std::chrono::seconds kLongestCall(60);

int HttpCodeOf(absl::StatusCode code) {
  using enum absl::StatusCode;
  const std::map<absl::StatusCode, int> codes = {
      {kInvalidArgument, 400},   {kOutOfRange, 400},  {kUnauthenticated, 401},
      {kPermissionDenied, 403},  {kNotFound, 404},    {kFailedPrecondition, 409},
      {kResourceExhausted, 429}, {kUnavailable, 503}, {kCancelled, 504}};
  return codes.contains(code) ? codes.at(code) : 500;
}

absl::Status SetJson(const absl::StatusOr<std::string>& json, Response& response) {
  if (json.ok()) response.set_content(*json, "application/json");
  return json.status();
}

}  // namespace

absl::Status Routes::Admit(const Request& request, Role role) const {
  // Without tokens, any web page that the operator visits could otherwise use the server: by
  // posting to it, or by pointing a name of its own at this machine.
  if (tokens_.empty()) {
    const std::string host = request.get_header_value("Host");
    if (local_ && !host.empty() && !IsLocalAddress(host) && !IsLocalAddress(host + ":80")) {
      return absl::PermissionDeniedError(
          "without tokens, this server answers only to localhost or 127.0.0.1; give it tokens");
    }
    if (role > Role::kRead && request.has_header("Origin"))
      return absl::PermissionDeniedError("web pages may not write");
  }
  const std::string header = request.get_header_value("Authorization");
  // InfluxDB's clients have a scheme of their own.
  absl::string_view token = header;
  return tokens_.Check(
      absl::ConsumePrefix(&token, "Token ") ? absl::StrCat("Bearer ", token) : header, role);
}

void Routes::Handle(const char* name, Role role, const Request& request, Response& response,
                    absl::FunctionRef<absl::Status()> body) {
  const auto start = std::chrono::steady_clock::now();
  const bool fits = ++open_ <= kMostOpenCalls;
  absl::Status status = Admit(request, role);
  if (status.ok())
    status = fits ? body()
                  : absl::ResourceExhaustedError("too many HTTP calls are open; try again later");
  --open_;
  metrics_.RecordRequest(
      name, status.code(),
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  if (status.ok()) return;
  response.status = HttpCodeOf(status.code());
  if (response.status == 401) response.set_header("WWW-Authenticate", "Bearer");
  std::string json = R"({"message":)";
  AppendJsonText(status.message(), json);
  response.set_content(json + "}\n", "application/json");
}

void Routes::AddTo(httplib::Server& server) {
  server.set_default_headers(
      {{"Cache-Control", "no-store"},
       {"X-Content-Type-Options", "nosniff"},
       {"Content-Security-Policy",
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'"}});
  for (const PageFile& file : PageFiles()) {
    server.Get(file.route,
               [file](const Request&, Response& out) { out.set_content(file.content, file.type); });
  }
  server.Get("/metrics", [this](const Request& in, Response& out) {
    Handle("GET /metrics", Role::kRead, in, out, [&] {
      out.set_content(metrics_.Scrape(), "text/plain; version=0.0.4; charset=utf-8");
      return absl::OkStatus();
    });
  });
  server.Get("/api/v1/models", [this](const Request& in, Response& out) {
    Handle("GET models", Role::kRead, in, out, [&] { return SetJson(ModelsJson(registry_), out); });
  });
  server.Get("/api/v1/models/([^/]{1,64})/quantities", [this](const Request& in, Response& out) {
    Handle("GET quantities", Role::kRead, in, out,
           [&] { return SetJson(QuantitiesJson(registry_, in.matches[1]), out); });
  });
  server.Get(
      "/api/v1/models/([^/]{1,64})/(series|network)", [this](const Request& in, Response& out) {
        const bool series = in.matches[2] == "series";
        const StopRequest stop = [end = std::chrono::steady_clock::now() + kLongestCall] {
          return std::chrono::steady_clock::now() > end;
        };
        Handle(series ? "GET series" : "GET network", Role::kRead, in, out, [&] {
          return SetJson(
              (series ? SeriesJson : NetworkJson)(registry_, in.matches[1], in.params, stop), out);
        });
      });

  server.Get("/ping", [](const Request&, Response& out) { out.status = 204; });
  server.Post("/write|/api/v2/write", [this](const Request& in, Response& out,
                                             const httplib::ContentReader& reader) {
    // Read even if it is refused, or the connection would take it for the next request.
    const bool allowed = Admit(in, Role::kWrite).ok();
    std::string lines;
    size_t size = 0;
    const bool whole = !in.is_multipart_form_data() && reader([&](const char* data, size_t count) {
      if (allowed) lines.append(data, count);
      return (size += count) <= kLargestBody;
    });
    Handle("POST write", Role::kWrite, in, out, [&]() -> absl::Status {
      if (!whole)
        return absl::InvalidArgumentError(
            "the body must be lines of text, plain or gzipped, of at most 32 MiB");
      ASSIGN_OR_RETURN(
          const LineProtocolOutcome outcome,
          WriteLineProtocol(registry_, in.get_param_value(in.has_param("db") ? "db" : "bucket"),
                            in.get_param_value("precision"), lines));
      out.status = 204;
      out.set_header("Stdgmrf-Accepted", std::to_string(outcome.accepted));
      out.set_header("Stdgmrf-Rejected", std::to_string(outcome.rejected));
      if (outcome.rejected > 0)
        out.set_header("Stdgmrf-First-Cause", absl::CHexEscape(outcome.first_cause));
      return absl::OkStatus();
    });
  });
}

}  // namespace stdgmrf
