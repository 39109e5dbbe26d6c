#include "client/commands/archive_file.h"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <cerrno>
#include <cstring>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr absl::string_view kSignature = "stdgmrf archive 1\n";
constexpr size_t kLargestPart = size_t{4} << 20;

}  // namespace

ArchiveWriter::ArchiveWriter(std::string path, std::string draft, int descriptor)
    : path_(std::move(path)),
      draft_(std::move(draft)),
      descriptor_(descriptor),
      file_(gzdopen(dup(descriptor), "wb1"), gzclose) {}

ArchiveWriter::~ArchiveWriter() {
  close(descriptor_);
  if (!draft_.empty()) unlink(draft_.c_str());
}

absl::Status ArchiveWriter::Failure() const {
  return absl::FailedPreconditionError(
      absl::StrCat("cannot write ", path_, ": ", std::strerror(errno)));
}

absl::StatusOr<std::unique_ptr<ArchiveWriter>> ArchiveWriter::Create(const std::string& path,
                                                                     bool overwrite) {
  std::error_code error;
  if (std::filesystem::exists(path, error) &&
      !(overwrite && std::filesystem::is_regular_file(path, error))) {
    return absl::AlreadyExistsError(absl::StrCat(path, " exists; choose another name",
                                                 overwrite ? "" : ", or add --overwrite"));
  }
  std::string draft = path + ".XXXXXX";
  const int descriptor = mkstemp(draft.data());
  if (descriptor < 0)
    return absl::FailedPreconditionError(
        absl::StrCat("cannot write ", path, ": ", std::strerror(errno)));
  std::unique_ptr<ArchiveWriter> writer(new ArchiveWriter(path, draft, descriptor));
  if (gzwrite(writer->file_.get(), kSignature.data(), kSignature.size()) <= 0)
    return writer->Failure();
  return writer;
}

absl::Status ArchiveWriter::Write(const v1::ModelPart& part) {
  std::string bytes;
  for (int shift = 0; shift < 32; shift += 8)
    bytes.push_back(static_cast<char>(part.ByteSizeLong() >> shift));
  part.AppendToString(&bytes);
  return gzwrite(file_.get(), bytes.data(), bytes.size()) > 0 ? absl::OkStatus() : Failure();
}

absl::Status ArchiveWriter::Commit() {
  RETURN_IF_ERROR(Write({}));
  if (gzclose(file_.release()) != Z_OK || fsync(descriptor_) != 0 ||
      rename(draft_.c_str(), path_.c_str()) != 0)
    return Failure();
  draft_.clear();
  return absl::OkStatus();
}

absl::Status ArchiveReader::Damage() const {
  return absl::DataLossError(absl::StrCat(path_, " is damaged or cut short; use another copy"));
}

absl::StatusOr<ArchiveReader> ArchiveReader::Open(const std::string& path) {
  ArchiveReader reader(path, GzipFile(gzopen(path.c_str(), "rb"), gzclose));
  if (!reader.file_)
    return absl::NotFoundError(absl::StrCat("cannot read ", path, ": ", std::strerror(errno)));
  if (reader.ReadBytes(kSignature.size()).value_or("") != kSignature) {
    return absl::InvalidArgumentError(
        absl::StrCat(path, " is not a file from export or backup that this version can read"));
  }
  return reader;
}

absl::StatusOr<std::string> ArchiveReader::ReadBytes(size_t count) {
  std::string bytes(count, 0);
  const size_t read = gzfread(bytes.data(), 1, count, file_.get());
  int code = Z_OK;
  gzerror(file_.get(), &code);
  saw_error_ |= code != Z_OK;
  if (read != count) return Damage();
  return bytes;
}

absl::StatusOr<bool> ArchiveReader::Read(v1::ModelPart& part) {
  ASSIGN_OR_RETURN(const std::string length, ReadBytes(4));
  size_t size = 0;
  for (int i = 3; i >= 0; --i) size = size << 8 | static_cast<unsigned char>(length[i]);
  if (size > kLargestPart) return Damage();
  ASSIGN_OR_RETURN(const std::string bytes, ReadBytes(size));
  if (!part.ParseFromString(bytes)) return Damage();
  return size > 0;
}

absl::Status ArchiveReader::CheckEnd() {
  const bool more = ReadBytes(1).ok();
  return more || saw_error_ ? Damage() : absl::OkStatus();
}

}  // namespace stdgmrf
