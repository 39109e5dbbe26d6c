// The HTTP listener. One thread serves all the connections without blocking, so a slow or idle one
// costs only its socket. routes.h says what is served.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/access/access.h"
#include "server/http/street_tiles.h"
#include "server/metrics/metrics.h"

namespace stdgmrf {

class HttpServer {
 public:
  // `address` is HOST:PORT, where port 0 takes a free one.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const std::string& address,
                                                           Registry& registry, Metrics& metrics,
                                                           const Access& access,
                                                           const StreetTiles& tiles);
  // Answers the calls that are under way, and then drops every connection.
  ~HttpServer();

  const std::string& address() const { return address_; }
  void SetReady(bool ready);

 private:
  struct Parts;

  HttpServer(std::unique_ptr<Parts> parts, std::string address);

  const std::unique_ptr<Parts> parts_;
  const std::string address_;
};

}  // namespace stdgmrf
