// Finds the characters that would steer a terminal, or change the order in which it shows text.

#pragma once

#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace stdgmrf {

struct ControlCharacter {
  // As JSON writes it.
  std::string Escaped() const { return absl::StrCat("\\u", absl::Hex(code, absl::kZeroPad4)); }

  unsigned code;
  size_t bytes;
};

// The one that UTF-8 text starts with: a C0 or C1 control, a line or paragraph separator, or a
// bidirectional embedding, override or isolate.
inline std::optional<ControlCharacter> LeadingControl(absl::string_view text) {
  const auto byte = [&](size_t i) -> unsigned {
    return i < text.size() ? static_cast<unsigned char>(text[i]) : 0;
  };
  if (byte(0) < 0x20 || byte(0) == 0x7F) return ControlCharacter{byte(0), 1};
  if (byte(0) == 0xC2 && byte(1) >= 0x80 && byte(1) <= 0x9F) return ControlCharacter{byte(1), 2};
  if (byte(0) != 0xE2 || byte(1) >> 6 != 2 || byte(2) >> 6 != 2) return std::nullopt;
  const unsigned code = 0x2000 | (byte(1) & 0x3F) << 6 | (byte(2) & 0x3F);
  if ((code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069))
    return ControlCharacter{code, 3};
  return std::nullopt;
}

// With those escaped, but for the ones in `kept`.
inline std::string Visible(absl::string_view text, absl::string_view kept = "") {
  std::string visible;
  while (!text.empty()) {
    const std::optional<ControlCharacter> control = LeadingControl(text);
    const bool escapes = control && kept.find(text[0]) == absl::string_view::npos;
    escapes ? visible += control->Escaped() : visible += text[0];
    text.remove_prefix(escapes ? control->bytes : 1);
  }
  return visible;
}

}  // namespace stdgmrf
