#include "server/http/routes.h"

#include <chrono>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "server/http/content_coding.h"
#include "server/http/influx_api.h"
#include "server/http/json_api.h"
#include "server/http/page_files.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

using std::chrono::steady_clock;

constexpr std::chrono::seconds kLongestCall(60);
constexpr const char* kWriteRoute = "POST write";

absl::StatusOr<HttpResponse> AsJson(absl::StatusOr<std::string> text) {
  RETURN_IF_ERROR(text.status());
  return HttpResponse::Json(*std::move(text));
}

HttpResponse WrongMethod(const HttpRequest& head, const char* allowed) {
  HttpResponse response = HttpResponse::Error(
      405, absl::StrCat(Quoted(head.path), " takes ", allowed, ", not ", Quoted(head.method)));
  response.headers.emplace_back("Allow", allowed);
  return response;
}

// Whether a browser sent it for a page that this server served.
bool IsFromOwnPage(const HttpRequest& head) {
  const std::string origin = head.Header("origin");
  return origin == "http://" + head.Header("host") || origin == "https://" + head.Header("host");
}

}  // namespace

Routes::Routes(Registry& registry, Metrics& metrics, Tokens tokens, bool local, StreetTiles tiles)
    : registry_(registry),
      metrics_(metrics),
      tokens_(std::move(tokens)),
      local_(local),
      tiles_(std::move(tiles)) {
  for (const PageFile& file : PageFiles()) {
    PageResponse& response = page_[file.route];
    response.plain = {
        200, file.type, file.content, {{kPolicyHeader, ContentPolicy(tiles_.origin)}}};
    response.compressed = response.plain;
    Compress(response.compressed);
  }
}

std::optional<HttpResponse> Routes::AnswerWithoutToken(const HttpRequest& head) const {
  if (const auto file = page_.find(head.path); file != page_.end())
    return AcceptsGzip(head) ? file->second.compressed : file->second.plain;
  if (head.path == "/healthz") return HttpResponse{200, "text/plain", "ok\n"};
  if (head.path == "/ping") return InfluxPing(head);
  if (head.path != "/readyz" && head.path != "/health") return std::nullopt;
  if (!ready_) return HttpResponse::Error(503, "not ready; the server is starting or stopping");
  if (const absl::Status health = registry_.health(); !health.ok())
    return HttpResponse::Error(503, absl::StrCat("not ready; ", health.message()));
  return head.path == "/health" ? InfluxHealth() : HttpResponse{200, "text/plain", "ready\n"};
}

std::optional<Routes::Route> Routes::RouteOf(const HttpRequest& head) const {
  using enum HttpLane;
  const std::string& path = head.path;
  if (path == "/write" || path == "/api/v2/write") {
    return Route{kWriteRoute, Role::kWrite, kWrite,
                 [this](HttpRequest& request) { return InfluxWrite(registry_, request); },
                 /*is_influx=*/true};
  }
  if (path == "/query") {
    return Route{"POST query", Role::kWrite, kBrief,
                 [this](HttpRequest& request) { return InfluxQuery(registry_, request); },
                 /*is_influx=*/true};
  }
  if (path == "/metrics") {
    return Route{
        "GET /metrics", Role::kRead, kBrief, [this](HttpRequest&) {
          return HttpResponse{200, "text/plain; version=0.0.4; charset=utf-8", metrics_.Scrape()};
        }};
  }
  if (path == "/api/v1/models") {
    return Route{"GET models", Role::kRead, kBrief,
                 [this](HttpRequest&) { return AsJson(ModelsJson(registry_)); }};
  }
  if (path == "/api/v1/settings") {
    return Route{"GET settings", Role::kRead, kBrief, [this](HttpRequest& request) {
                   // A browser names the page's origin only when it posts.
                   request.headers["origin"] = "http://" + request.Header("host");
                   const bool may = Authorise(request, Role::kWrite, /*is_influx=*/false).ok();
                   return HttpResponse::Json(SettingsJson(tiles_, may));
                 }};
  }
  return ModelRouteOf(head);
}

std::optional<Routes::Route> Routes::ModelRouteOf(const HttpRequest& head) const {
  using enum HttpLane;
  absl::string_view rest = head.path;
  if (!absl::ConsumePrefix(&rest, "/api/v1/models/") || rest.empty()) return std::nullopt;
  const std::pair<std::string, std::string> parts = absl::StrSplit(rest, absl::MaxSplits('/', 1));
  const auto route = [&](const char* name, auto rows, HttpLane lane = kQuery,
                         Role role = Role::kRead) {
    const StopRequest stop = [end = steady_clock::now() + kLongestCall] {
      return steady_clock::now() > end;
    };
    return Route{name, role, lane, [this, id = parts.first, rows, stop](HttpRequest& request) {
                   // Otherwise a span that was sent as a form would be lost, and have no ends.
                   if (request.method == "POST")
                     request.parameters.merge(ParseParameters(request.body));
                   return AsJson(rows({registry_, id, request.parameters, stop}));
                 }};
  };
  const std::string& last = parts.second;
  if (last.empty()) return route("GET model", ModelJson, kBrief);
  if (last == "quantities") return route("GET quantities", QuantitiesJson, kBrief);
  if (last == "series") return route("GET series", SeriesJson);
  if (last == "averages") return route("GET averages", AveragesJson);
  if (last == "network") return route("GET network", NetworkJson);
  if (last == "grid") return route("GET grid", GridJson);
  if (last == "scale") return route("GET scale", ScaleJson);
  if (last == "sensors") return route("GET sensors", SensorsJson);
  if (last != "invalidations") return std::nullopt;
  return head.method == "POST" ? route("POST invalidations", InvalidateJson, kQuery, Role::kWrite)
                               : route("GET invalidations", InvalidationsJson);
}

absl::Status Routes::Authorise(const HttpRequest& head, Role role, bool is_influx) const {
  // Without tokens, any web page that the operator visits could otherwise use the server: by
  // posting to it, or by pointing a name of its own at this machine.
  if (tokens_.empty()) {
    const std::string host = head.Header("host");
    if (local_ && !host.empty() && !IsLocalAddress(host) && !IsLocalAddress(host + ":80")) {
      return absl::PermissionDeniedError(
          "without tokens, this server answers only to localhost or 127.0.0.1; give it tokens");
    }
    // Only under a local name is the server's own page known to be that.
    if (role > Role::kRead && head.headers.contains("origin") && !(local_ && IsFromOwnPage(head)))
      return absl::PermissionDeniedError("web pages may not write without a token");
  }
  absl::Status status = tokens_.Check(head.Header("authorization"), role);
  for (const std::string& token : InfluxTokens(head, /*in_url=*/is_influx)) {
    if (absl::IsUnauthenticated(status)) status = tokens_.Check("Bearer " + token, role);
  }
  return status;
}

std::variant<HttpResponse, HttpCall> Routes::Admit(const HttpRequest& head) const {
  constexpr size_t kLargestForm = 4096;
  const bool gets = head.method == "GET" || head.method == "HEAD";
  if (std::optional<HttpResponse> response = AnswerWithoutToken(head))
    return gets ? *std::move(response) : WrongMethod(head, "GET");
  std::optional<Route> route = RouteOf(head);
  if (!route) {
    return HttpResponse::Error(404, absl::StrCat("there is no route ", Quoted(head.path),
                                                 "; the JSON API starts at /api/v1/models"));
  }
  const bool writes = route->lane == HttpLane::kWrite;
  const bool posts = head.method == "POST" && route->role == Role::kWrite;
  if (!posts && (writes || !gets)) return WrongMethod(head, writes ? "POST" : "GET");
  if (const absl::Status status = Authorise(head, route->role, route->is_influx); !status.ok()) {
    metrics_.RecordRequest(route->name, status.code(), 0);
    return HttpResponse::Error(status);
  }
  return HttpCall{route->lane, writes ? kLargestWrite : kLargestForm,
                  [this, chosen = *route](HttpRequest& request) { return Run(chosen, request); }};
}

HttpResponse Routes::Run(const Route& route, HttpRequest& request) const {
  const steady_clock::time_point start = steady_clock::now();
  absl::StatusOr<HttpResponse> response;
  try {
    response = route.answer(request);
  } catch (const std::bad_alloc&) {
    response = absl::ResourceExhaustedError("out of memory; try again later, or ask for less");
  }
  const bool refused = response.ok() && response->status >= 400;
  metrics_.RecordRequest(route.name,
                         refused ? absl::StatusCode::kInvalidArgument : response.status().code(),
                         std::chrono::duration<double>(steady_clock::now() - start).count());
  if (!response.ok()) {
    return route.lane == HttpLane::kWrite ? InfluxWriteError(response.status())
                                          : HttpResponse::Error(response.status());
  }
  if (AcceptsGzip(request)) Compress(*response);
  return *std::move(response);
}

HttpResponse Routes::Overloaded(HttpLane lane) const {
  const absl::Status status =
      absl::ResourceExhaustedError("too many HTTP calls are open; try again later");
  metrics_.RecordRequest(lane == HttpLane::kWrite ? kWriteRoute : "GET", status.code(), 0);
  return lane == HttpLane::kWrite ? InfluxWriteError(status) : HttpResponse::Error(status);
}

}  // namespace stdgmrf
