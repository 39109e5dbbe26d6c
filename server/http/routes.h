// The routes that need a token, and the page.

#pragma once

#include <atomic>

#include "server/access/access.h"
#include "server/metrics/metrics.h"

namespace httplib {
class Server;
struct Request;
struct Response;
}  // namespace httplib

namespace stdgmrf {

// Thread-safe. It and its arguments must outlive the server that it is added to.
class Routes {
 public:
  // Fewer than the server's threads, so that health checks always get one.
  static constexpr int kMostOpenCalls = 24;
  static constexpr size_t kLargestBody = 32 << 20;

  // `local` is whether only this machine can connect.
  Routes(Registry& registry, Metrics& metrics, Tokens tokens, bool local)
      : registry_(registry), metrics_(metrics), tokens_(std::move(tokens)), local_(local) {}

  void AddTo(httplib::Server& server);

 private:
  absl::Status Admit(const httplib::Request& request, Role role) const;
  void Handle(const char* name, Role role, const httplib::Request& request,
              httplib::Response& response, absl::FunctionRef<absl::Status()> body);

  Registry& registry_;
  Metrics& metrics_;
  const Tokens tokens_;
  const bool local_;
  std::atomic<int> open_ = 0;
};

}  // namespace stdgmrf
