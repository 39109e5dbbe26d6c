// Passes a stream's transfers through pinned memory, so that the host waits only when it needs a
// result. That memory fills up between two waits, and a transfer that overflows it goes in pieces.

#pragma once

#include <span>
#include <vector>

#include "core/backend/device/device.h"

namespace stdgmrf {

// The stream and the pinned memory must outlive it.
class Staging {
 public:
  Staging(DeviceStream& stream, std::span<char> pinned) : stream_(stream), pinned_(pinned) {}

  // Has read `from` when it returns.
  absl::Status Upload(const char* from, char* to, size_t bytes);
  // `to` is written by the next Finish, or sooner.
  absl::Status StartDownload(const char* from, char* to, size_t bytes);
  absl::Status Finish();

 private:
  struct Pending {
    const char* staged;
    char* to;
    size_t bytes;
  };

  absl::StatusOr<char*> Take(size_t bytes);
  absl::Status Wait();

  DeviceStream& stream_;
  std::span<char> pinned_;
  size_t used_ = 0;
  std::vector<Pending> pending_;
};

}  // namespace stdgmrf
