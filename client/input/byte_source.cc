#include "client/input/byte_source.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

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

ByteSource::ByteSource(std::string name, int descriptor, const InputOptions& options)
    : name_(std::move(name)), descriptor_(descriptor), options_(options) {}

ByteSource::~ByteSource() {
  close(descriptor_);
  if (inflater_) inflateEnd(inflater_.get());
}

absl::StatusOr<std::unique_ptr<ByteSource>> ByteSource::Open(const std::string& path,
                                                             const InputOptions& options) {
  const bool piped = path == "-";
  const int descriptor = piped ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return CannotRead(path);
  std::unique_ptr<ByteSource> source(
      new ByteSource(piped ? "standard input" : path, descriptor, options));
  if (struct stat about = {}; !piped && fstat(descriptor, &about) == 0 && S_ISREG(about.st_mode))
    source->size_ = about.st_size;
  for (bool more = true; more && source->raw_.size() < 4;) {
    ASSIGN_OR_RETURN(more, source->ReadRaw());
  }
  for (const char* magic :
       {"PK\x03\x04", "\xd0\xcf\x11\xe0", "\xfd\x37zX", "\x28\xb5\x2f\xfd", "BZh9", "PAR1"}) {
    if (!source->raw_.starts_with(magic)) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        source->name_,
        " is a workbook or an archive; unpack it, or save it as CSV, plain or gzipped"));
  }
  if (source->raw_.starts_with("\x1f\x8b")) {
    constexpr int kGzipWindow = 16 + MAX_WBITS;
    source->inflater_ = std::make_unique<z_stream>();
    if (inflateInit2(source->inflater_.get(), kGzipWindow) != Z_OK)
      return absl::ResourceExhaustedError("out of memory");
  }
  return source;
}

absl::StatusOr<bool> ByteSource::ReadRaw() {
  pollfd input = {descriptor_, POLLIN, 0};
  if (options_.on_idle && poll(&input, 1, kIdleMilliseconds) == 0)
    RETURN_IF_ERROR(options_.on_idle());
  const size_t kept = raw_.size();
  raw_.resize(kept + kChunkBytes);
  const ssize_t count = TEMP_FAILURE_RETRY(read(descriptor_, &raw_[kept], kChunkBytes));
  if (count < 0) return CannotRead(name_);
  raw_.resize(kept + count);
  consumed_ += count;
  if (options_.on_progress && size_ > 0) options_.on_progress(consumed_, size_);
  return count > 0;
}

absl::StatusOr<bool> ByteSource::Read(std::string& out) {
  const size_t kept = out.size();
  for (bool more = true; out.size() == kept;) {
    if (inflater_ && !(between_members_ && raw_.empty())) {
      // Joined gzip files are one.
      if (between_members_) inflateReset(inflater_.get());
      out.resize(kept + kChunkBytes);
      inflater_->next_in = reinterpret_cast<Bytef*>(raw_.data());
      inflater_->avail_in = raw_.size();
      inflater_->next_out = reinterpret_cast<Bytef*>(&out[kept]);
      inflater_->avail_out = kChunkBytes;
      const int code = inflate(inflater_.get(), Z_NO_FLUSH);
      out.resize(out.size() - inflater_->avail_out);
      raw_.erase(0, raw_.size() - inflater_->avail_in);
      between_members_ = code == Z_STREAM_END;
      if (code != Z_OK && code != Z_STREAM_END && (code != Z_BUF_ERROR || !more)) {
        return absl::InvalidArgumentError(
            absl::StrCat(name_, " is a damaged or incomplete gzip file; fetch it again"));
      }
    } else {
      out += std::exchange(raw_, "");
      if (!more) break;
    }
    if (out.size() > kept || !raw_.empty()) continue;
    ASSIGN_OR_RETURN(more, ReadRaw());
  }
  return out.size() > kept;
}

}  // namespace stdgmrf
