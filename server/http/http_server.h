// Serves /metrics, /healthz and /readyz. Only the first needs a token.

#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "server/access/access.h"
#include "server/registry/metrics.h"

namespace httplib {
class Server;
}  // namespace httplib

namespace stdgmrf {

class HttpServer {
 public:
  // `address` is HOST:PORT, where port 0 takes a free one.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const std::string& address,
                                                           const Metrics& metrics,
                                                           const Access& access);
  ~HttpServer();

  const std::string& address() const { return address_; }
  void SetReady(bool ready) { ready_ = ready; }

 private:
  HttpServer(std::unique_ptr<httplib::Server> server, const Metrics& metrics, Tokens tokens);

  const Tokens tokens_;
  std::unique_ptr<httplib::Server> server_;
  std::string address_;
  std::atomic<bool> ready_ = false;
  std::atomic<bool> finished_ = false;
  std::thread listener_;
};

}  // namespace stdgmrf
