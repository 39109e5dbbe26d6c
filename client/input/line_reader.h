// Lines of UTF-8 from a file or a pipe, in constant memory.

#pragma once

#include <iconv.h>

#include <memory>
#include <string>

#include "client/input/byte_source.h"

namespace stdgmrf {

class LineReader {
 public:
  // A wide row of a million sensors fits.
  static constexpr size_t kLongestLine = 64 << 20;

  // "-" is standard input.
  static absl::StatusOr<std::unique_ptr<LineReader>> Open(const std::string& path,
                                                          InputOptions options);
  // The file that it was opened on, from its start and without notes.
  absl::StatusOr<std::unique_ptr<LineReader>> Reopen(const std::string& path) const;
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;
  ~LineReader();

  // False at the end. A line ends with LF, CRLF or CR.
  absl::StatusOr<bool> Next(std::string& line);

  const std::string& name() const { return source_.name(); }
  const InputOptions& options() const { return options_; }
  bool can_reopen() const { return source_.can_reopen(); }
  std::string Where(int64_t line) const { return source_.Where(line); }
  int64_t line_number() const { return line_number_; }  // Of the last line returned.

 private:
  explicit LineReader(InputOptions options) : options_(std::move(options)) {}
  static absl::StatusOr<std::unique_ptr<LineReader>> Start(ByteSource source, InputOptions options);
  absl::Status ReadBytes();
  absl::Status StartDecoding();
  absl::Status UseEncoding(const std::string& encoding);
  void Decode();

  InputOptions options_;
  ByteSource source_;
  std::string encoding_;
  // Whether it may yet turn out to be a code page: nothing was declared, and all so far is ASCII.
  bool undecided_ = false;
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
