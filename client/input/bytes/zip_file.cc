#include "client/input/bytes/zip_file.h"

#include <archive.h>
#include <archive_entry.h>

#include <algorithm>
#include <clocale>
#include <memory>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "base/visible_text.h"
#include "client/input/bytes/excerpt.h"

namespace stdgmrf {

class ZipReader {
 public:
  explicit ZipReader(std::string path) : path_(std::move(path)) {}

  absl::Status Open() {
    archive_read_support_format_zip_seekable(archive_.get());
    // Names that are not marked as UTF-8 are in this code page, by the format's rules.
    archive_read_set_format_option(archive_.get(), "zip", "hdrcharset", "CP437");
    return archive_read_open_filename(archive_.get(), path_.c_str(), ByteSource::kChunkBytes) ==
                   ARCHIVE_OK
               ? absl::OkStatus()
               : Damaged();
  }

  // Moves to the next member that is a file. False at the end.
  absl::StatusOr<bool> Next() {
    for (archive_entry* entry = nullptr;;) {
      const int code = ReadHeader(entry);
      if (code == ARCHIVE_EOF) return false;
      if (code < ARCHIVE_WARN) return Damaged();
      if (archive_entry_filetype(entry) != AE_IFREG) continue;
      if (archive_entry_is_encrypted(entry) != 0)
        return absl::InvalidArgumentError(path_ + " has a password; unpack it first");
      left_ = std::max<int64_t>(archive_entry_size(entry), 0);
      ++passed_;
      return true;
    }
  }

  absl::StatusOr<bool> Read(std::string& out) {
    const size_t kept = out.size();
    out.resize(kept + ByteSource::kChunkBytes);
    const ssize_t count = archive_read_data(archive_.get(), &out[kept], ByteSource::kChunkBytes);
    if (count < 0 || count > left_) {
      passed_ = kMostZipMembers;  // It can serve no other member.
      return Damaged();
    }
    left_ -= count;
    out.resize(kept + count);
    return count > 0;
  }

  const std::string& member() const { return member_; }
  int64_t left() const { return left_; }
  size_t passed() const { return passed_; }  // How many members it has come to.

 private:
  // The library gives names in the thread's encoding, which is ASCII until it is told otherwise.
  int ReadHeader(archive_entry*& entry) {
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t before = uselocale(utf8);
    const int code = archive_read_next_header(archive_.get(), &entry);
    const char* name =
        code == ARCHIVE_OK || code == ARCHIVE_WARN ? archive_entry_pathname(entry) : nullptr;
    member_ = name == nullptr ? "" : name;
    uselocale(before);
    return code;
  }

  absl::Status Damaged() const {
    const char* cause = archive_error_string(archive_.get());
    return absl::InvalidArgumentError(absl::StrCat(
        path_, " is a damaged or incomplete zip archive or workbook",
        cause == nullptr ? "" : absl::StrCat(" (", Excerpt(cause), ")"), "; fetch it again"));
  }

  std::string path_;
  std::unique_ptr<archive, int (*)(archive*)> archive_{archive_read_new(), archive_read_free};
  std::string member_;
  int64_t left_ = 0;
  size_t passed_ = 0;
};

absl::StatusOr<ZipFile> ZipFile::Open(const std::string& path) {
  ZipReader reader(path);
  RETURN_IF_ERROR(reader.Open());
  ZipFile zip;
  zip.path_ = path;
  for (int64_t room = kMostUnpackedBytes;; room -= reader.left()) {
    ASSIGN_OR_RETURN(const bool more, reader.Next());
    if (!more) return zip;
    if (reader.left() > room || zip.members_.size() == kMostZipMembers) {
      return absl::InvalidArgumentError(
          absl::StrCat(path, " holds over ", kMostUnpackedBytes >> 30, " GiB or ", kMostZipMembers,
                       " files, which is the limit; unpack it, and give the files that you need"));
    }
    zip.positions_.try_emplace(reader.member(), zip.members_.size());
    zip.members_.push_back(reader.member());
  }
}

absl::StatusOr<ByteSource> ZipFile::OpenMember(const std::string& member) {
  constexpr size_t kMostKeptReaders = 16;
  const auto missing = [&] {
    return absl::InvalidArgumentError(absl::StrCat(path_, " has no ", Excerpt(member)));
  };
  if (!Has(member)) return missing();
  const size_t position = positions_.at(member);
  std::shared_ptr<ZipReader> reader;
  for (const std::shared_ptr<ZipReader>& kept : readers_) {
    if (kept.use_count() == 1 && kept->passed() <= position &&
        (!reader || kept->passed() > reader->passed()))
      reader = kept;
  }
  if (!reader) {
    reader = std::make_shared<ZipReader>(path_);
    RETURN_IF_ERROR(reader->Open());
    if (readers_.size() == kMostKeptReaders) readers_.erase(readers_.begin());
    readers_.push_back(reader);
  }
  while (reader->passed() <= position) {
    ASSIGN_OR_RETURN(const bool more, reader->Next());
    if (!more) return missing();
  }
  return ByteSource(absl::StrCat(path_, "/", Visible(member)), /*can_reopen=*/true,
                    [reader](std::string& out) { return reader->Read(out); });
}

}  // namespace stdgmrf
