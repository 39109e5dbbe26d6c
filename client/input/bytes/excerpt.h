// A file's text within a message.

#pragma once

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/utf8_prefix.h"

namespace stdgmrf {

inline constexpr size_t kLongestExcerpt = 60;

// In quotes, with control characters escaped, and cut short if it is long.
inline std::string Excerpt(absl::string_view text) {
  const size_t shown = Utf8PrefixLength(text, kLongestExcerpt);
  return absl::StrCat("\"", absl::Utf8SafeCEscape(text.substr(0, shown)),
                      shown < text.size() ? "...\"" : "\"");
}

// For advice that is pasted into a shell, where it must stay one word and run nothing.
inline std::string ShellWord(absl::string_view text) {
  text = text.substr(0, 1000);
  if (text.find_first_of("\"\\$`!") == absl::string_view::npos)
    return absl::StrCat("\"", text, "\"");
  return absl::StrCat("'", absl::StrReplaceAll(text, {{"'", "'\\''"}}), "'");
}

// Whether a message gives advice of its own, and does not only quote dashes.
inline bool NamesAFlag(absl::string_view message) {
  const size_t dashes = message.rfind(" --");
  return dashes != absl::string_view::npos && dashes + 3 < message.size() &&
         absl::ascii_islower(message[dashes + 3]);
}

}  // namespace stdgmrf
