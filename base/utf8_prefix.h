// Cuts text short without breaking a character.

#pragma once

#include <algorithm>
#include <cstddef>

#include "absl/strings/string_view.h"

namespace stdgmrf {

// The length of the longest start of `text` that has at most `most` bytes, and does not end inside
// a UTF-8 character.
inline size_t Utf8PrefixLength(absl::string_view text, size_t most) {
  size_t length = std::min(text.size(), most);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  return length;
}

}  // namespace stdgmrf
