#include "server/spec/identifiers.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace stdgmrf {

absl::Status CheckName(const char* what, absl::string_view name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '-' || c == '_';
  };
  if (!name.empty() && name.size() <= 64 && absl::ascii_isalnum(name[0]) &&
      std::ranges::all_of(name, allowed)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      what, " ", Quoted(name),
      " must be 1 to 64 letters, digits, dots, dashes and underscores, starting with a "
      "letter or digit"));
}

absl::Status CheckText(const char* what, absl::string_view text, size_t least, size_t most) {
  if (text.size() >= least && text.size() <= most && IsUtf8(text) &&
      std::ranges::none_of(text, absl::ascii_iscntrl))
    return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(what, " ", Quoted(text), " must be ", least,
                                                 " to ", most,
                                                 " bytes of UTF-8 without control characters"));
}

bool IsModelName(absl::string_view resource_name) {
  return CheckName("", ModelIdOf(resource_name).value_or("")).ok();
}

absl::StatusOr<std::string> ModelIdOf(absl::string_view resource_name) {
  absl::string_view id = resource_name;
  if (absl::ConsumePrefix(&id, "models/")) return std::string(id);
  return absl::InvalidArgumentError(
      absl::StrCat("the model's name is ", Quoted(resource_name), "; it must be models/{id}"));
}

}  // namespace stdgmrf
