// Compresses responses, and expands the bodies of requests.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "server/http/http_message.h"

namespace stdgmrf {

// Of gzip or zlib data. OUT_OF_RANGE as soon as it passes `most_bytes`.
absl::StatusOr<std::string> Inflate(absl::string_view compressed, size_t most_bytes);

bool AcceptsGzip(const HttpRequest& request);

// With the fastest gzip, if the body is long enough to gain. Stronger codings cost seconds on a
// long series, and save little more.
void Compress(HttpResponse& response);

}  // namespace stdgmrf
