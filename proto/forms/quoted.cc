#include "proto/forms/quoted.h"

#include <google/protobuf/stubs/common.h>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "base/utf8_prefix.h"
#include "base/visible_text.h"

namespace stdgmrf {

bool IsUtf8(absl::string_view text) {
  return google::protobuf::internal::IsStructurallyValidUTF8(text.data(),
                                                             static_cast<int>(text.size()));
}

std::string Quoted(absl::string_view text) {
  const size_t shown = Utf8PrefixLength(text, 80);
  const absl::string_view start = text.substr(0, shown);
  return absl::StrCat(
      "\"", IsUtf8(start) ? Visible(absl::Utf8SafeCEscape(start)) : absl::CHexEscape(start),
      shown < text.size() ? "...\"" : "\"");
}

}  // namespace stdgmrf
