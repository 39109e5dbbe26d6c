#include "client/input/bytes/gzip.h"

#include <boost/iostreams/concepts.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <memory>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// A ByteSource, in the form that the library reads.
struct PackedBytes : boost::iostreams::source {
  std::streamsize read(char* out, std::streamsize most) {
    if (position == chunk.size()) {
      chunk.clear();
      position = 0;
      status = bytes.Read(chunk).status();
    }
    const size_t count = status.ok() ? chunk.copy(out, most, position) : 0;
    position += count;
    return count > 0 ? static_cast<std::streamsize>(count) : -1;
  }

  ByteSource bytes;
  std::string chunk;
  size_t position = 0;
  absl::Status status;
};

}  // namespace

ByteSource Gunzipped(ByteSource packed) {
  auto source = std::make_shared<PackedBytes>();
  source->bytes = std::move(packed);
  auto filter = std::make_shared<boost::iostreams::gzip_decompressor>();
  const auto read = [source, filter](std::string& out) -> absl::StatusOr<bool> {
    std::string chunk(ByteSource::kChunkBytes, 0);
    try {
      const std::streamsize count = filter->read(*source, chunk.data(), std::ssize(chunk));
      RETURN_IF_ERROR(source->status);
      out.append(chunk, 0, std::max<std::streamsize>(count, 0));
      return count > 0;
    } catch (const std::ios_base::failure&) {
      RETURN_IF_ERROR(source->status);
      return absl::InvalidArgumentError(source->bytes.name() +
                                        " is a damaged or incomplete gzip file; fetch it again");
    }
  };
  return {source->bytes.name(), source->bytes.can_reopen(), read};
}

}  // namespace stdgmrf
