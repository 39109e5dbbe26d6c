// The steps around every call: check its token, take one of a bounded number of places, and count
// its outcome.

#pragma once

#include <grpcpp/server_context.h>

#include <array>
#include <atomic>
#include <chrono>
#include <memory>

#include "server/access/access.h"
#include "server/metrics/metrics.h"

namespace stdgmrf {

// Each kind has places of its own, so that none can starve another.
enum class CallKind { kBrief, kCompute, kWrite, kWatch };

struct CallLimits {
  std::array<int, 4> open = {256, 256, 1024, 10'000};  // By kind.
  int request_bytes = 256 << 20;
};

struct Method {
  const char* name;
  Role role;
  CallKind kind;
};

// Thread-safe.
class Calls {
 public:
  class Call {
   public:
    Call(Calls& calls, const Method& method, const grpc::ServerContextBase& context);
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;
    ~Call() { --open_; }

    // Why it must not go ahead.
    const absl::Status& refusal() const { return refusal_; }
    grpc::Status End(const absl::Status& status) const;

   private:
    Metrics& metrics_;
    const char* name_;
    std::atomic<int>& open_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    absl::Status refusal_;
  };

  Calls(const Tokens& tokens, const CallLimits& limits, Metrics& metrics)
      : tokens_(tokens), limits_(limits), metrics_(metrics) {}

  grpc::Status Handle(const Method& method, const grpc::ServerContextBase& context,
                      absl::FunctionRef<absl::Status()> body);

 private:
  const Tokens& tokens_;
  const CallLimits limits_;
  Metrics& metrics_;
  std::array<std::atomic<int>, 4> open_ = {};
};

}  // namespace stdgmrf
