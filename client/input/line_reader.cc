#include "client/input/line_reader.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr size_t kChunkBytes = 1 << 16;
constexpr int kIdleMilliseconds = 100;

absl::Status CannotRead(const std::string& name) {
  return absl::InvalidArgumentError(absl::StrCat("cannot read ", name, ": ", std::strerror(errno)));
}

}  // namespace

LineReader::LineReader(std::string name, int descriptor, InputOptions options)
    : name_(std::move(name)), descriptor_(descriptor), options_(std::move(options)) {}

LineReader::~LineReader() {
  close(descriptor_);
  if (decoder_ != nullptr) iconv_close(decoder_);
}

absl::StatusOr<std::unique_ptr<LineReader>> LineReader::Open(const std::string& path,
                                                             InputOptions options) {
  const bool piped = path == "-";
  const int descriptor = piped ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return CannotRead(path);
  std::unique_ptr<LineReader> reader(
      new LineReader(piped ? "standard input" : path, descriptor, std::move(options)));
  RETURN_IF_ERROR(reader->StartDecoding());
  return reader;
}

absl::Status LineReader::ReadBytes() {
  pollfd input = {descriptor_, POLLIN, 0};
  if (options_.on_idle && poll(&input, 1, kIdleMilliseconds) == 0)
    RETURN_IF_ERROR(options_.on_idle());
  const size_t kept = bytes_.size();
  bytes_.resize(kept + kChunkBytes);
  const ssize_t count = TEMP_FAILURE_RETRY(read(descriptor_, &bytes_[kept], kChunkBytes));
  if (count < 0) return CannotRead(name_);
  bytes_.resize(kept + count);
  at_end_ = count == 0;
  return absl::OkStatus();
}

absl::Status LineReader::StartDecoding() {
  while (bytes_.size() < 4 && !at_end_) RETURN_IF_ERROR(ReadBytes());
  if (bytes_.starts_with("\x1f\x8b") || bytes_.starts_with("PK\x03\x04")) {
    return absl::InvalidArgumentError(absl::StrCat(
        name_,
        " is compressed or a workbook; unpack it (zcat FILE | stdgmrf ... -), or save it as CSV"));
  }
  using namespace std::string_view_literals;
  for (const auto& [mark, encoding] :
       {std::pair("\xef\xbb\xbf"sv, "UTF-8"), std::pair("\xff\xfe\0\0"sv, "UTF-32LE"),
        std::pair("\xff\xfe"sv, "UTF-16LE"), std::pair("\xfe\xff"sv, "UTF-16BE")}) {
    if (!bytes_.starts_with(mark)) continue;
    bytes_.erase(0, mark.size());
    options_.encoding = encoding;
    break;
  }
  iconv_t decoder = iconv_open("UTF-8", options_.encoding.c_str());
  if (reinterpret_cast<intptr_t>(decoder) == -1) {
    return absl::InvalidArgumentError(absl::StrCat("the encoding ", options_.encoding,
                                                   " is unknown; `iconv -l` lists the names"));
  }
  decoder_ = decoder;
  Decode();
  return absl::OkStatus();
}

void LineReader::Decode() {
  // No encoding takes over four bytes of UTF-8 for one of its own.
  text_.resize(4 * bytes_.size());
  position_ = 0;
  char* in = bytes_.data();
  char* out = text_.data();
  size_t in_left = bytes_.size();
  size_t out_left = text_.size();
  const bool failed = iconv(decoder_, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1);
  // A character may be split between two chunks.
  undecodable_ = failed && (errno != EINVAL || at_end_);
  bytes_.erase(0, bytes_.size() - in_left);
  text_.resize(text_.size() - out_left);
  if (const size_t null = text_.find('\0'); null != std::string::npos) {
    text_.resize(null);
    undecodable_ = true;
  }
}

absl::StatusOr<bool> LineReader::Next(std::string& line) {
  line.clear();
  const auto failure = [&](const std::string& cause) {
    return absl::InvalidArgumentError(absl::StrCat(name_, ":", line_number_ + 1, ": ", cause));
  };
  for (;;) {
    for (; position_ < text_.size(); ++position_) {
      const char c = text_[position_];
      if (std::exchange(after_carriage_return_, c == '\r') && c == '\n') continue;
      if (c != '\n' && c != '\r') {
        line.push_back(c);
        continue;
      }
      ++position_;
      ++line_number_;
      return true;
    }
    if (undecodable_) {
      return failure(
          absl::StrCat("this is not ", options_.encoding,
                       " text; name its encoding, such as --encoding windows-1252 or UTF-16LE"));
    }
    if (line.size() > kLongestLine) return failure("the line is over 64 MiB; is this a CSV file?");
    if (at_end_) break;
    RETURN_IF_ERROR(ReadBytes());
    Decode();
  }
  if (line.empty()) return false;
  ++line_number_;
  return true;
}

}  // namespace stdgmrf
