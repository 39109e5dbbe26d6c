#include "server/http/content_coding.h"

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"

namespace stdgmrf {
namespace {

// What zlib adds to the window's bits to write gzip, and to read either that or its own format.
constexpr int kWriteGzip = 16;
constexpr int kReadEither = 32;

z_stream StreamFrom(absl::string_view input) {
  return {.next_in = reinterpret_cast<const Bytef*>(input.data()),
          .avail_in = static_cast<uInt>(input.size())};
}

bool ListsGzip(const std::string& accepted) {
  for (const absl::string_view coding : absl::StrSplit(accepted, ',')) {
    const std::vector<absl::string_view> parts = absl::StrSplit(coding, absl::ByAnyChar(";="));
    if (absl::StripAsciiWhitespace(parts[0]) != "gzip") continue;
    double weight = 1;
    return parts.size() < 3 || (absl::SimpleAtod(parts[2], &weight) && weight > 0);
  }
  return false;
}

}  // namespace

absl::StatusOr<std::string> Inflate(absl::string_view compressed, size_t most_bytes) {
  z_stream stream = StreamFrom(compressed);
  if (inflateInit2(&stream, MAX_WBITS + kReadEither) != Z_OK)
    return absl::ResourceExhaustedError("out of memory; try again later");
  const absl::Cleanup end = [&] { inflateEnd(&stream); };
  std::string text;
  std::array<char, 1 << 16> chunk;
  for (int code = Z_OK; code != Z_STREAM_END || stream.avail_in > 0;) {
    // Gzip files may be joined.
    if (code == Z_STREAM_END) inflateReset(&stream);
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = chunk.size();
    code = inflate(&stream, Z_NO_FLUSH);
    if (code != Z_OK && code != Z_STREAM_END)
      return absl::InvalidArgumentError(
          "the body is not whole gzip, as Content-Encoding says it is");
    const size_t count = chunk.size() - stream.avail_out;
    if (text.size() + count > most_bytes) return absl::OutOfRangeError("the body is too large");
    text.append(chunk.data(), count);
  }
  return text;
}

bool AcceptsGzip(const HttpRequest& request) {
  return ListsGzip(request.Header("accept-encoding"));
}

GzipWriter::GzipWriter()
    : stream_(new z_stream(), [](z_stream* stream) {
        deflateEnd(stream);
        delete stream;
      }) {
  constexpr int kMemoryLevel = 8;
  if (deflateInit2(stream_.get(), Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + kWriteGzip, kMemoryLevel,
                   Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
}

std::string GzipWriter::Compress(absl::string_view text, bool last) {
  stream_->next_in = reinterpret_cast<const Bytef*>(text.data());
  stream_->avail_in = static_cast<uInt>(text.size());
  std::string compressed;
  std::array<char, 1 << 16> chunk;
  do {
    stream_->next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream_->avail_out = chunk.size();
    deflate(stream_.get(), last ? Z_FINISH : Z_NO_FLUSH);
    compressed.append(chunk.data(), chunk.size() - stream_->avail_out);
  } while (stream_->avail_out == 0);
  return compressed;
}

}  // namespace stdgmrf
