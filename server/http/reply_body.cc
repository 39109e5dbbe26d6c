#include "server/http/reply_body.h"

#include <utility>

namespace stdgmrf {

void ReplyBody::Append(absl::string_view text) {
  if (!status_.ok()) return;
  text_.append(text.data(), text.size());
  if (std::ssize(text_) > MessageMemory::kSmallBytes) Flush(/*last=*/false);
}

void ReplyBody::Flush(bool last) {
  constexpr size_t kShortestGzipped = 1024;
  if (gzip_ && !compressor_ && text_.size() >= kShortestGzipped) compressor_.emplace();
  // A copy has no spare capacity.
  std::string chunk = compressor_ ? compressor_->Compress(text_, last) : text_;
  text_.clear();
  if (holding_) status_ = holding_->Grow(std::ssize(chunk));
  if (!chunk.empty()) chunks_.push_back(std::move(chunk));
  if (!status_.ok()) chunks_.clear();
}

absl::Status ReplyBody::MoveTo(HttpResponse& response) {
  if (status_.ok()) Flush(/*last=*/true);
  response.chunks = std::move(chunks_);
  response.holding = std::move(holding_);
  if (compressor_) response.headers.emplace_back("Content-Encoding", "gzip");
  return status_;
}

}  // namespace stdgmrf
