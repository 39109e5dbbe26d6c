// The servers that a client may call, and each call's way through them.

#pragma once

#include <atomic>
#include <chrono>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "client/library/client.h"
#include "stdgmrf/v1/service.grpc.pb.h"

namespace stdgmrf {

// Thread-safe.
class Servers {
 public:
  using Stub = v1::InferenceService::Stub;
  class Route;

  Servers(const std::string& addresses, ClientOptions options);

  // Whether a call that fails is tried again.
  bool retries() const { return servers_.size() > 1 || retry_for_.count() > 0; }

 private:
  using Time = std::chrono::steady_clock::time_point;

  struct Server {
    std::string address;
    mutable std::once_flag connected;
    mutable std::unique_ptr<Stub> stub;
    mutable std::atomic<Time> avoid_until = Time::min();
  };

  const std::string addresses_;
  const ClientOptions options_;
  std::chrono::milliseconds retry_for_ = {};
  std::deque<Server> servers_;
};

// Every client ranks the servers in the same order for one model, so that it is kept warm on only
// one. Those that failed a moment ago come last.
class Servers::Route {
 public:
  // `model` is its id or its name, and may be empty.
  Route(const Servers& servers, const std::string& model);

  // Connects, if this is the first call to that server.
  Stub& stub() const;
  // Adds the token, the model's id and the deadline.
  grpc::ClientContext* Prepare(grpc::ClientContext& context) const;
  absl::Status Translate(const grpc::Status& status) const;

  // Takes an attempt's outcome. Returns true, having moved to the next server, if that should have
  // a try.
  bool TryAgain(const absl::Status& outcome);

 private:
  const Server& current() const { return *order_[place_]; }

  const Servers& servers_;
  const std::string model_id_;
  const std::chrono::system_clock::time_point start_ = std::chrono::system_clock::now();
  std::vector<const Server*> order_;
  size_t place_ = 0;
  size_t failures_ = 0;  // In a row.
  Time first_failure_;
};

}  // namespace stdgmrf
