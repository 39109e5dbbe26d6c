// Writes text as a JSON string, so that it stays text whatever it holds.

#pragma once

#include <string>

#include "base/visible_text.h"

namespace stdgmrf {

// Appends `text` as a JSON string.
inline void AppendJsonText(absl::string_view text, std::string& out) {
  out.push_back('"');
  while (!text.empty()) {
    const std::optional<ControlCharacter> control = LeadingControl(text);
    if (text[0] == '"' || text[0] == '\\') out.push_back('\\');
    control ? out += control->Escaped() : out += text[0];
    text.remove_prefix(control ? control->bytes : 1);
  }
  out.push_back('"');
}

}  // namespace stdgmrf
