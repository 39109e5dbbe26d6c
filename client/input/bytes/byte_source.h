// A named stream of bytes, from a file, a pipe, memory or another stream.

#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/input/input_options.h"

namespace stdgmrf {

class ByteSource {
 public:
  // Appends up to 64 KiB, without waiting for more than has arrived. False at the end.
  using Reader = std::function<absl::StatusOr<bool>(std::string& out)>;
  static constexpr size_t kChunkBytes = 1 << 16;

  ByteSource() = default;
  ByteSource(std::string name, bool can_reopen, Reader reader)
      : name_(std::move(name)), can_reopen_(can_reopen), reader_(std::move(reader)) {}

  // "-" is standard input.
  static absl::StatusOr<ByteSource> OfFile(const std::string& path, const InputOptions& options);
  static ByteSource OfText(std::string name, bool can_reopen, std::string text);

  absl::StatusOr<bool> Read(std::string& out);
  // At least the next `count` bytes, unless it ends sooner. They are still to be read.
  absl::StatusOr<std::string> Peek(size_t count);
  // `what` names the kind of content, for the error if it is longer than `most` bytes.
  absl::StatusOr<std::string> ReadAll(size_t most, const char* what);

  const std::string& name() const { return name_; }
  bool can_reopen() const { return can_reopen_; }
  // Whether it came from OfText, and so is UTF-8.
  bool is_converted() const { return text_ != nullptr; }
  // Such a source from its start, without converting the file again.
  ByteSource Rewound() const;

  // For a table that was made from other things than lines, such as "feature".
  void set_row_name(const char* name) { row_name_ = name; }
  // For a message.
  std::string Where(int64_t line) const;

 private:
  std::string name_;
  bool can_reopen_ = false;
  std::shared_ptr<const std::string> text_;
  Reader reader_;
  std::string peeked_;
  const char* row_name_ = nullptr;
};

}  // namespace stdgmrf
