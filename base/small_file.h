// Reads a whole file of at most 1 MiB.

#pragma once

#include <cerrno>
#include <cstring>
#include <fstream>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace stdgmrf {

// For tokens and certificates. `flag` names the file in errors.
inline absl::StatusOr<std::string> ReadSmallFile(const std::string& path, absl::string_view flag) {
  constexpr std::streamsize kLargest = 1 << 20;
  std::ifstream file(path, std::ios::binary);
  std::string text(kLargest, 0);
  file.read(text.data(), kLargest);
  if (!file.eof()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "cannot read ", flag, " ", path, ": ", file ? "it is over 1 MiB" : std::strerror(errno)));
  }
  text.resize(file.gcount());
  return text;
}

}  // namespace stdgmrf
