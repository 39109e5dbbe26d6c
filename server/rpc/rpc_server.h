// Serves stdgmrf.v1, with the standard health and reflection services.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/rpc/rpc_calls.h"

namespace stdgmrf {

class RpcServer {
 public:
  static constexpr int kDefaultRequestBytes = 256 << 20;

  // `address` is HOST:PORT, where port 0 takes a free one, or unix:PATH.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const std::string& address,
                                                          Registry& registry, Metrics& metrics,
                                                          const Access& access = {},
                                                          int request_bytes = kDefaultRequestBytes);
  // Gives open calls a moment to finish, and then cancels them.
  ~RpcServer();

  const std::string& address() const { return address_; }
  // What the health service says. It starts as true.
  void SetServing(bool serving);

 private:
  struct Parts;

  RpcServer(std::unique_ptr<Parts> parts, std::string address);

  std::unique_ptr<Parts> parts_;
  std::string address_;
};

}  // namespace stdgmrf
