// Lines of UTF-8 from a file or a pipe, in constant memory.

#pragma once

#include <string>

#include "client/input/bytes/text_decoder.h"

namespace stdgmrf {

class LineReader {
 public:
  // A wide row of a million sensors fits.
  static constexpr size_t kLongestLine = 64 << 20;

  static absl::StatusOr<LineReader> Start(ByteSource source, const InputOptions& options);

  // False at the end, or past the lines that the options choose. A line ends with LF, CRLF or CR.
  absl::StatusOr<bool> Next(std::string& line);

  const ByteSource& source() const { return decoder_.source(); }
  const std::string& encoding() const { return decoder_.encoding(); }
  int64_t line_number() const { return line_number_; }  // Of the last line returned.
  // That of a last line without an ending, once it has been returned. Otherwise zero.
  int64_t unended_line() const { return unended_line_; }

 private:
  LineReader(TextDecoder decoder, const InputOptions& options)
      : decoder_(std::move(decoder)), first_(options.first_line), last_(options.last_line) {}
  absl::StatusOr<bool> ReadLine(std::string& line);

  TextDecoder decoder_;
  int64_t first_;
  int64_t last_;
  std::string text_;  // What precedes `position_` has been returned.
  size_t position_ = 0;
  bool after_carriage_return_ = false;
  int64_t line_number_ = 0;
  int64_t unended_line_ = 0;
};

}  // namespace stdgmrf
