// Compresses responses, and expands the bodies of requests.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/http/http_message.h"

struct z_stream_s;

namespace stdgmrf {

// Of gzip or zlib data. OUT_OF_RANGE as soon as it passes `most_bytes`.
absl::StatusOr<std::string> Inflate(absl::string_view compressed, size_t most_bytes);

bool AcceptsGzip(const HttpRequest& request);

// Writes the fastest gzip. Stronger codings cost seconds on a long series, and save little more.
class GzipWriter {
 public:
  GzipWriter();

  // Takes the next part of the text, and gives what is ready so far.
  std::string Compress(absl::string_view text, bool last);

 private:
  std::unique_ptr<z_stream_s, void (*)(z_stream_s*)> stream_;
};

}  // namespace stdgmrf
