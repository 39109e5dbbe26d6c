// The files within a zip archive, through libarchive. Nothing is written to disk.

#pragma once

#include <string>
#include <vector>

#include "client/input/byte_source.h"

namespace stdgmrf {

inline constexpr int64_t kMostUnpackedBytes = int64_t{1} << 30;  // Of all members together.
inline constexpr size_t kMostZipMembers = 2000;

// Other than folders. Fails if the archive says that it is beyond a limit.
absl::StatusOr<std::vector<std::string>> ZipMembers(const std::string& path);

// It is named "path/member". Reading fails once it is longer than the archive says.
absl::StatusOr<ByteSource> OpenZipMember(const std::string& path, const std::string& member);

}  // namespace stdgmrf
