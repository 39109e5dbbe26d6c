// What each HTTP path does, and who may ask for it. docs/dashboards.md describes them.

#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <variant>

#include "server/access/access.h"
#include "server/http/http_message.h"
#include "server/http/street_tiles.h"
#include "server/metrics/metrics.h"

namespace stdgmrf {

// Each has threads of its own, so that slow queries hold up neither writes nor scrapes.
enum class HttpLane { kBrief, kQuery, kWrite };

// A request that has been admitted, and may now cost memory and time.
struct HttpCall {
  HttpLane lane = HttpLane::kBrief;
  size_t largest_body = 0;
  std::function<HttpResponse(HttpRequest&)> run;
};

// Thread-safe. Its arguments must outlive it.
class Routes {
 public:
  // `local` is whether only this machine can connect.
  Routes(Registry& registry, Metrics& metrics, Tokens tokens, bool local, StreetTiles tiles);

  // Judges a request by its line and its headers alone, and never blocks. Gives the answer if that
  // is a refusal, or takes no work.
  std::variant<HttpResponse, HttpCall> Admit(const HttpRequest& head) const;

  // Counts an admitted request that could not be run, for want of room, and answers it.
  HttpResponse Overloaded(HttpLane lane) const;

  void SetReady(bool ready) { ready_ = ready; }

 private:
  struct Route {
    const char* name;  // For the metrics.
    Role role;
    HttpLane lane;
    std::function<absl::StatusOr<HttpResponse>(HttpRequest&)> answer;
    bool is_influx = false;
  };

  struct PageResponse {
    HttpResponse plain;
    HttpResponse compressed;
  };

  // These give nothing for a path that is not theirs.
  std::optional<HttpResponse> AnswerWithoutToken(const HttpRequest& head) const;
  std::optional<Route> RouteOf(const HttpRequest& head) const;
  std::optional<Route> ModelRouteOf(const HttpRequest& head) const;
  absl::Status Authorise(const HttpRequest& head, Role role, bool is_influx) const;
  HttpResponse Run(const Route& route, HttpRequest& request) const;

  Registry& registry_;
  Metrics& metrics_;
  const Tokens tokens_;
  const bool local_;
  const StreetTiles tiles_;
  std::map<std::string, PageResponse> page_;  // By path.
  std::atomic<bool> ready_ = false;
};

}  // namespace stdgmrf
