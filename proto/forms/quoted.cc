#include "proto/forms/quoted.h"

#include <google/protobuf/stubs/common.h>

#include <algorithm>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "base/visible_text.h"

namespace stdgmrf {

bool IsUtf8(absl::string_view text) {
  return google::protobuf::internal::IsStructurallyValidUTF8(text.data(),
                                                             static_cast<int>(text.size()));
}

std::string Quoted(absl::string_view text) {
  size_t shown = std::min<size_t>(text.size(), 80);
  // Never inside a UTF-8 character.
  while (shown > 0 && shown < text.size() && (text[shown] & 0xC0) == 0x80) --shown;
  const absl::string_view start = text.substr(0, shown);
  return absl::StrCat(
      "\"", IsUtf8(start) ? Visible(absl::Utf8SafeCEscape(start)) : absl::CHexEscape(start),
      shown < text.size() ? "...\"" : "\"");
}

}  // namespace stdgmrf
