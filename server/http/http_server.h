// The HTTP listener, with /healthz and /readyz, which need no token. routes.h has the rest.

#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "server/http/routes.h"

namespace stdgmrf {

class HttpServer {
 public:
  // `address` is HOST:PORT, where port 0 takes a free one.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const std::string& address,
                                                           Registry& registry, Metrics& metrics,
                                                           const Access& access);
  ~HttpServer();

  const std::string& address() const { return address_; }
  void SetReady(bool ready) { ready_ = ready; }

 private:
  HttpServer(std::unique_ptr<httplib::Server> server, std::unique_ptr<Routes> routes);

  const std::unique_ptr<Routes> routes_;
  std::unique_ptr<httplib::Server> server_;
  std::string address_;
  std::atomic<bool> ready_ = false;
  std::atomic<bool> finished_ = false;
  std::thread listener_;
};

}  // namespace stdgmrf
