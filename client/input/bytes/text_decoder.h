// Turns bytes into UTF-8, with iconv. A byte-order mark or --encoding names the encoding.
//
// Two cases that name none are kept from the first release, and no library reads them as it did.
// Text that stops being UTF-8 at its first accent is windows-1252: statistical detectors take small
// files for other code pages, and spoil their ids. And a start whose every second byte is zero is
// UTF-16.

#pragma once

#include <iconv.h>

#include <memory>
#include <string>

#include "client/input/bytes/byte_source.h"

namespace stdgmrf {

class TextDecoder {
 public:
  static absl::StatusOr<TextDecoder> Start(ByteSource source, const InputOptions& options);

  // Replaces `text` by the next that has arrived. False at the end. Bytes that are no text give
  // OUT_OF_RANGE, once all that precedes them has been returned.
  absl::StatusOr<bool> Read(std::string& text);

  const ByteSource& source() const { return source_; }
  const std::string& encoding() const { return encoding_; }

 private:
  absl::Status Use(const std::string& encoding);

  ByteSource source_;
  decltype(InputOptions::on_note) on_note_;
  std::string encoding_;
  std::unique_ptr<void, int (*)(iconv_t)> iconv_{nullptr, iconv_close};
  std::string bytes_;              // Read, and not yet decoded.
  bool may_be_code_page_ = false;  // Nothing was named, and all so far is ASCII.
  bool stuck_ = false;
  bool at_end_ = false;
};

}  // namespace stdgmrf
