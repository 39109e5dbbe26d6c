#include "server/http/cross_origin.h"

#include <algorithm>

namespace stdgmrf {

bool CrossOrigin::Allows(const HttpRequest& head) const {
  const std::string given = head.Header("origin");
  return !given.empty() && std::ranges::any_of(origins_, [&](const std::string& origin) {
    return origin == "*" || origin == given;
  });
}

std::optional<HttpResponse> CrossOrigin::Preflight(const HttpRequest& head) const {
  if (head.method != "OPTIONS" || !head.headers.contains("access-control-request-method"))
    return std::nullopt;
  if (!Allows(head))
    return HttpResponse::Error(403,
                               "that origin may not call the server; give it to --allow-origin");
  return HttpResponse{.status = 204,
                      .headers = {{"Access-Control-Allow-Methods", "GET, HEAD, POST"},
                                  {"Access-Control-Allow-Headers",
                                   "Authorization, Content-Encoding, Content-Type, Stdgmrf-Model"},
                                  {"Access-Control-Max-Age", "600"}}};
}

void CrossOrigin::AddHeaders(const HttpRequest& head, HttpResponse& response) const {
  if (!origins_.empty()) response.headers.emplace_back("Vary", "Origin");
  if (!Allows(head)) return;
  response.headers.emplace_back("Access-Control-Allow-Origin", head.Header("origin"));
  response.headers.emplace_back(
      "Access-Control-Expose-Headers",
      "Retry-After, Stdgmrf-Accepted, Stdgmrf-First-Cause, Stdgmrf-Rejected");
}

}  // namespace stdgmrf
