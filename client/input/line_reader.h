// Lines of UTF-8 from a file or a pipe, in constant memory.

#pragma once

#include <iconv.h>

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace stdgmrf {

struct InputOptions {
  // Any name that iconv knows. A byte-order mark overrides it.
  std::string encoding = "UTF-8";
  // Called before waiting for a pipe that has gone quiet.
  std::function<absl::Status()> on_idle = nullptr;
};

class LineReader {
 public:
  // A wide row of a million sensors fits.
  static constexpr size_t kLongestLine = 64 << 20;

  // "-" is standard input.
  static absl::StatusOr<std::unique_ptr<LineReader>> Open(const std::string& path,
                                                          InputOptions options);
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;
  ~LineReader();

  // False at the end. A line ends with LF, CRLF or CR.
  absl::StatusOr<bool> Next(std::string& line);

  const std::string& name() const { return name_; }
  int64_t line_number() const { return line_number_; }  // Of the last line returned.

 private:
  LineReader(std::string name, int descriptor, InputOptions options);
  absl::Status ReadBytes();
  absl::Status StartDecoding();
  void Decode();

  std::string name_;
  int descriptor_;
  InputOptions options_;
  iconv_t decoder_ = nullptr;
  std::string bytes_;  // Read, and not yet decoded.
  std::string text_;   // Decoded; what precedes `position_` has been returned.
  size_t position_ = 0;
  bool at_end_ = false;
  bool undecodable_ = false;  // What follows `text_` is.
  bool after_carriage_return_ = false;
  int64_t line_number_ = 0;
};

}  // namespace stdgmrf
