// Writes text as a JSON string, so that it stays text whatever it holds.

#pragma once

#include <string>

#include "absl/strings/str_cat.h"

namespace stdgmrf {

// Appends `text` as a JSON string.
inline void AppendJsonText(absl::string_view text, std::string& out) {
  out.push_back('"');
  for (const char c : text) {
    if (c == '"' || c == '\\') out.push_back('\\');
    if (static_cast<unsigned char>(c) < ' ') {
      absl::StrAppend(&out, "\\u", absl::Hex(c, absl::kZeroPad4));
    } else {
      out.push_back(c);
    }
  }
  out.push_back('"');
}

}  // namespace stdgmrf
