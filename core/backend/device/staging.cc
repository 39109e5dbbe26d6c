#include "core/backend/device/staging.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {

absl::Status Staging::Upload(const char* from, char* to, size_t bytes) {
  for (size_t done = 0; done < bytes; done += pinned_.size()) {
    const size_t piece = std::min(bytes - done, pinned_.size());
    ASSIGN_OR_RETURN(char* const staged, Take(piece));
    std::memcpy(staged, from + done, piece);
    RETURN_IF_ERROR(stream_.Upload(staged, to + done, piece));
  }
  return absl::OkStatus();
}

absl::Status Staging::StartDownload(const char* from, char* to, size_t bytes) {
  for (size_t done = 0; done < bytes; done += pinned_.size()) {
    const size_t piece = std::min(bytes - done, pinned_.size());
    ASSIGN_OR_RETURN(char* const staged, Take(piece));
    RETURN_IF_ERROR(stream_.Download(from + done, staged, piece));
    pending_.push_back({staged, to + done, piece});
  }
  return absl::OkStatus();
}

absl::Status Staging::Finish() { return pending_.empty() ? absl::OkStatus() : Wait(); }

absl::StatusOr<char*> Staging::Take(size_t bytes) {
  if (used_ + bytes > pinned_.size()) RETURN_IF_ERROR(Wait());
  return pinned_.data() + std::exchange(used_, used_ + bytes);
}

absl::Status Staging::Wait() {
  RETURN_IF_ERROR(stream_.Wait());
  for (const auto& [staged, to, bytes] : std::exchange(pending_, {}))
    std::memcpy(to, staged, bytes);
  used_ = 0;
  return absl::OkStatus();
}

}  // namespace stdgmrf
