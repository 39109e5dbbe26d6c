// A file of exported models: gzip of a signature line, then each stdgmrf.v1.ModelPart after its
// length in four little-endian bytes. An empty part ends each model, and another the file.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "stdgmrf/v1/service.pb.h"

struct gzFile_s;

namespace stdgmrf {

using GzipFile = std::unique_ptr<gzFile_s, int (*)(gzFile_s*)>;

// Writes beside the file, which appears only when it is whole and on disk.
class ArchiveWriter {
 public:
  static absl::StatusOr<std::unique_ptr<ArchiveWriter>> Create(const std::string& path,
                                                               bool overwrite);
  ~ArchiveWriter();

  absl::Status Write(const v1::ModelPart& part);
  absl::Status Commit();

 private:
  ArchiveWriter(std::string path, std::string draft, int descriptor);
  absl::Status Failure() const;

  std::string path_;
  std::string draft_;
  int descriptor_;
  GzipFile file_;
};

class ArchiveReader {
 public:
  static absl::StatusOr<ArchiveReader> Open(const std::string& path);

  // False at the end of a model, and again at that of the file.
  absl::StatusOr<bool> Read(v1::ModelPart& part);
  // After the end of the file: whether its checksum holds.
  absl::Status CheckEnd();

 private:
  ArchiveReader(std::string path, GzipFile file) : path_(std::move(path)), file_(std::move(file)) {}
  absl::StatusOr<std::string> ReadBytes(size_t count);
  absl::Status Damage() const;

  std::string path_;
  GzipFile file_;
  // zlib reads ahead, and version 1.3.2 forgets at the next read that it met the end too early.
  bool saw_error_ = false;
};

}  // namespace stdgmrf
