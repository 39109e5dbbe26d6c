#include "client/input/bytes/byte_source.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kIdleMilliseconds = 100;

absl::Status CannotRead(const std::string& name) {
  return absl::InvalidArgumentError(absl::StrCat("cannot read ", name, ": ", std::strerror(errno)));
}

class OpenFile {
 public:
  OpenFile(std::string name, int descriptor, int64_t size, const InputOptions& options)
      : name_(std::move(name)),
        descriptor_(descriptor),
        size_(size),
        on_idle_(options.on_idle),
        on_progress_(options.on_progress) {}
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile() { close(descriptor_); }

  absl::StatusOr<bool> Read(std::string& out) {
    pollfd input = {descriptor_, POLLIN, 0};
    if (on_idle_ && poll(&input, 1, kIdleMilliseconds) == 0) RETURN_IF_ERROR(on_idle_());
    const size_t kept = out.size();
    out.resize(kept + ByteSource::kChunkBytes);
    const ssize_t count =
        TEMP_FAILURE_RETRY(read(descriptor_, &out[kept], ByteSource::kChunkBytes));
    if (count < 0) return CannotRead(name_);
    out.resize(kept + count);
    consumed_ += count;
    if (on_progress_ && size_ > 0) on_progress_(consumed_, size_);
    return count > 0;
  }

 private:
  std::string name_;
  int descriptor_;
  int64_t size_;
  int64_t consumed_ = 0;
  decltype(InputOptions::on_idle) on_idle_;
  decltype(InputOptions::on_progress) on_progress_;
};

}  // namespace

absl::StatusOr<ByteSource> ByteSource::OfFile(const std::string& path,
                                              const InputOptions& options) {
  const bool piped = path == "-";
  const int descriptor = piped ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return CannotRead(path);
  struct stat about = {};
  const bool regular = !piped && fstat(descriptor, &about) == 0 && S_ISREG(about.st_mode);
  const std::string name = piped ? "standard input" : path;
  auto file = std::make_shared<OpenFile>(name, descriptor, regular ? about.st_size : 0, options);
  return ByteSource(name, regular, [file](std::string& out) { return file->Read(out); });
}

ByteSource ByteSource::OfText(std::string name, bool can_reopen, std::string text) {
  ByteSource source(std::move(name), can_reopen, nullptr);
  source.text_ = std::make_shared<const std::string>(std::move(text));
  return source.Rewound();
}

ByteSource ByteSource::Rewound() const {
  ByteSource source = *this;
  source.peeked_.clear();
  source.reader_ = [text = text_, done = size_t{0}](std::string& out) mutable {
    const size_t count = std::min(kChunkBytes, text->size() - done);
    out.append(*text, std::exchange(done, done + count), count);
    return count > 0;
  };
  return source;
}

absl::StatusOr<bool> ByteSource::Read(std::string& out) {
  if (peeked_.empty()) return reader_(out);
  out += std::exchange(peeked_, "");
  return true;
}

absl::StatusOr<std::string> ByteSource::Peek(size_t count) {
  for (bool more = true; more && peeked_.size() < count;) {
    ASSIGN_OR_RETURN(more, reader_(peeked_));
  }
  return peeked_;
}

absl::StatusOr<std::string> ByteSource::ReadAll(size_t most, const char* what) {
  std::string all;
  for (bool more = true; more && all.size() <= most;) {
    ASSIGN_OR_RETURN(more, Read(all));
  }
  if (all.size() <= most) return all;
  return absl::InvalidArgumentError(absl::StrCat(name_, " is over ", most >> 20,
                                                 " MiB, the limit for ", what,
                                                 "; save it as CSV, which has none"));
}

std::string ByteSource::Where(int64_t line) const {
  if (row_name_ == nullptr) return absl::StrCat(name_, ":", line);
  // The first line is the header.
  return line > 1 ? absl::StrCat(name_, ", ", row_name_, " ", line - 1) : name_;
}

}  // namespace stdgmrf
