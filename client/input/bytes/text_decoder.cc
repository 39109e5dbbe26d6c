#include "client/input/bytes/text_decoder.h"

#include <unicode/ucnv.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {

absl::StatusOr<TextDecoder> TextDecoder::Start(ByteSource source, const InputOptions& options) {
  ASSIGN_OR_RETURN(std::string start, source.Peek(4));
  start.resize(4, ' ');
  UErrorCode error = U_ZERO_ERROR;
  const char* marked = ucnv_detectUnicodeSignature(start.data(), 4, nullptr, &error);
  std::string named = source.is_converted() ? "UTF-8"
                      : marked != nullptr   ? marked
                                            : options.encoding;
  if (named.empty() && start[1] == 0 && start[3] == 0) named = "UTF-16LE";
  if (named.empty() && start[0] == 0 && start[2] == 0) named = "UTF-16BE";
  TextDecoder decoder;
  decoder.source_ = std::move(source);
  decoder.on_note_ = options.on_note;
  decoder.may_be_code_page_ = named.empty();
  RETURN_IF_ERROR(decoder.Use(named.empty() ? "UTF-8" : named));
  return decoder;
}

absl::Status TextDecoder::Use(const std::string& encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(opened) == -1) {
    return absl::InvalidArgumentError(
        absl::StrCat("the encoding ", encoding, " is unknown; `iconv -l` lists the names"));
  }
  iconv_.reset(opened);
  encoding_ = encoding;
  return absl::OkStatus();
}

absl::StatusOr<bool> TextDecoder::Read(std::string& text) {
  for (text.clear(); text.empty();) {
    if (stuck_ && std::exchange(may_be_code_page_, false)) {
      on_note_(source_.name() +
               " is not UTF-8, so it is read as windows-1252; --encoding names another");
      RETURN_IF_ERROR(Use("windows-1252"));
    } else if (stuck_) {
      return absl::OutOfRangeError(
          absl::StrCat("this is not ", encoding_,
                       " text; name its encoding, such as --encoding ISO-8859-2 or GBK"));
    } else if (at_end_) {
      return false;
    } else {
      ASSIGN_OR_RETURN(const bool more, source_.Read(bytes_));
      at_end_ = !more;
    }
    // No encoding takes over four bytes of UTF-8 for one of its own.
    text.resize(4 * bytes_.size());
    char* in = bytes_.data();
    char* out = text.data();
    size_t in_left = bytes_.size();
    size_t out_left = text.size();
    const bool failed =
        iconv(iconv_.get(), &in, &in_left, &out, &out_left) == static_cast<size_t>(-1);
    // A character may be split between two chunks.
    stuck_ = failed && (errno != EINVAL || at_end_);
    bytes_.erase(0, bytes_.size() - in_left);
    text.resize(text.size() - out_left);
    may_be_code_page_ = may_be_code_page_ && std::ranges::all_of(text, absl::ascii_isascii);
  }
  return true;
}

}  // namespace stdgmrf
