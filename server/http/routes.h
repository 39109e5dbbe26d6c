// What each HTTP path does, and who may ask for it. docs/dashboards.md describes them.

#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <variant>

#include "server/access/access.h"
#include "server/http/cross_origin.h"
#include "server/http/http_message.h"
#include "server/http/reply_body.h"
#include "server/http/street_tiles.h"
#include "server/metrics/metrics.h"

namespace stdgmrf {

// A request whose route and token have been checked, and whose body may now be read.
struct HttpCall {
  const char* name = "";  // For the metrics.
  CallKind kind = CallKind::kBrief;
  Owner owner = 0;
  size_t largest_body = 0;
  std::function<absl::StatusOr<HttpResponse>(HttpRequest&, Call&, ReplyBody&)> answer;
  bool is_line_protocol = false;  // Whose senders have their own ideas of statuses.
};

// Thread-safe. Its arguments must outlive it.
class Routes {
 public:
  // `local` is whether only this machine can connect.
  Routes(Registry& registry, Metrics& metrics, const Access& access, bool local, StreetTiles tiles);

  // Judges a request by its line and its headers alone, and never blocks. Gives the answer if that
  // is a refusal, or takes no work.
  std::variant<HttpResponse, HttpCall> Judge(const HttpRequest& head) const;
  HttpResponse Run(const HttpCall& call, HttpRequest& request, Call& admitted) const;
  // Counts a call that has failed or was not admitted, and answers it.
  HttpResponse Refuse(const HttpCall& call, const absl::Status& status, double seconds = 0) const;

  Admission& admission() const { return registry_.jobs().admission(); }
  const CrossOrigin& cross_origin() const { return cross_origin_; }
  void SetReady(bool ready) { ready_ = ready; }

 private:
  struct Route {
    HttpCall call;
    Role role = Role::kRead;
    bool is_influx = false;
  };

  struct PageResponse {
    HttpResponse plain;
    HttpResponse compressed;
    HttpResponse unchanged;
    std::string tag;
  };

  // These give nothing for a path that is not theirs.
  std::optional<HttpResponse> AnswerWithoutToken(const HttpRequest& head) const;
  std::optional<Route> RouteOf(const HttpRequest& head) const;
  std::optional<Route> ModelRouteOf(const HttpRequest& head) const;
  absl::Status Authorise(const HttpRequest& head, Role role, bool is_influx) const;

  Registry& registry_;
  Metrics& metrics_;
  const Tokens tokens_;
  const CrossOrigin cross_origin_;
  const bool local_;
  const StreetTiles tiles_;
  std::map<std::string, PageResponse> page_;  // By path.
  std::atomic<bool> ready_ = false;
};

}  // namespace stdgmrf
