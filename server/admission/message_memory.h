// Counts the memory that messages hold while they are built, sent or received.

#pragma once

#include <memory>
#include <mutex>

#include "absl/status/status.h"
#include "server/admission/fair_share.h"

namespace stdgmrf {

// Thread-safe. A small message is never refused, nor a large one that is alone.
class MessageMemory {
 public:
  static constexpr int64_t kSmallBytes = 64 << 10;

  // One message's part. For one thread at a time.
  class Holding {
   public:
    Holding(MessageMemory& memory, Owner owner) : memory_(memory), owner_(owner) {}
    Holding(const Holding&) = delete;
    Holding& operator=(const Holding&) = delete;
    ~Holding() { Shrink(bytes_); }

    int64_t bytes() const { return bytes_; }
    // A refusal gives up all that it has, so that of several that grow together some can finish.
    absl::Status Grow(int64_t bytes);
    void Shrink(int64_t bytes);

   private:
    MessageMemory& memory_;
    const Owner owner_;
    int64_t bytes_ = 0;
  };

  explicit MessageMemory(int64_t capacity) : share_(capacity) {}

  int64_t bytes() const;

 private:
  mutable std::mutex mutex_;
  FairShare share_;
};

}  // namespace stdgmrf
