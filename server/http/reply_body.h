// Builds the body of a response in small chunks, each of which is counted as it is made, and can be
// freed once it is sent.

#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "server/admission/message_memory.h"
#include "server/http/content_coding.h"
#include "server/http/http_message.h"

namespace stdgmrf {

class ReplyBody {
 public:
  // The holding may be null. A body that is too short to gain is not gzipped.
  ReplyBody(std::shared_ptr<MessageMemory::Holding> holding, bool gzip)
      : holding_(std::move(holding)), gzip_(gzip) {}

  // It fails once there is no memory for more. It is then empty, and stays so.
  const absl::Status& status() const { return status_; }
  void Append(absl::string_view text);
  // Makes it the response's body.
  absl::Status MoveTo(HttpResponse& response);

 private:
  void Flush(bool last);

  std::shared_ptr<MessageMemory::Holding> holding_;
  const bool gzip_;
  std::optional<GzipWriter> compressor_;
  std::string text_;  // Not in a chunk yet.
  std::deque<std::string> chunks_;
  absl::Status status_;
};

}  // namespace stdgmrf
