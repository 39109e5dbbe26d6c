// The bytes of a file or a pipe, unpacked if they are gzip.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/input/input_options.h"

struct z_stream_s;

namespace stdgmrf {

class ByteSource {
 public:
  // "-" is standard input. The options must outlive it.
  static absl::StatusOr<std::unique_ptr<ByteSource>> Open(const std::string& path,
                                                          const InputOptions& options);
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;
  ~ByteSource();

  // Appends up to 64 KiB, without waiting for more than has arrived. False at the end.
  absl::StatusOr<bool> Read(std::string& out);

  const std::string& name() const { return name_; }
  bool can_reopen() const { return size_ >= 0; }

 private:
  ByteSource(std::string name, int descriptor, const InputOptions& options);
  absl::StatusOr<bool> ReadRaw();

  std::string name_;
  int descriptor_;
  const InputOptions& options_;
  int64_t size_ = -1;
  int64_t consumed_ = 0;
  std::string raw_;
  std::unique_ptr<z_stream_s> inflater_;
  bool between_members_ = false;
};

}  // namespace stdgmrf
