// The files within a zip archive, through libarchive. Nothing is written to disk.

#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "client/input/bytes/byte_source.h"

namespace stdgmrf {

inline constexpr int64_t kMostUnpackedBytes = int64_t{1} << 30;  // Of all members together.
inline constexpr size_t kMostZipMembers = 2000;

class ZipReader;

class ZipFile {
 public:
  // Fails if the archive says that it is beyond a limit.
  static absl::StatusOr<ZipFile> Open(const std::string& path);

  const std::string& path() const { return path_; }
  // Other than folders.
  const std::vector<std::string>& members() const { return members_; }
  bool Has(const std::string& member) const { return positions_.contains(member); }
  // It is named "path/member". Reading fails once it is longer than the archive says.
  absl::StatusOr<ByteSource> OpenMember(const std::string& member);

 private:
  std::string path_;
  std::vector<std::string> members_;
  std::map<std::string, size_t> positions_;
  // libarchive only moves forward, so a reader that is done goes on to a later member.
  std::vector<std::shared_ptr<ZipReader>> readers_;
};

}  // namespace stdgmrf
