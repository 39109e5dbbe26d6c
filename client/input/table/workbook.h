// Turns a sheet of an .xlsx workbook into CSV, in which each row keeps its number.

#pragma once

#include <string>
#include <vector>

#include "client/input/bytes/zip_file.h"
#include "client/input/table/cell_format.h"
#include "client/input/table/xml_reader.h"

namespace stdgmrf {

// Of a sheet as CSV, and of the texts that the sheets share.
inline constexpr size_t kMostWorkbookBytes = 256 << 20;
inline constexpr const char* kWorkbookPart = "xl/workbook.xml";

class Workbook {
 public:
  // The archive must outlive it.
  static absl::StatusOr<Workbook> Open(ZipFile& zip);

  // Those that are not hidden, and hold something.
  absl::StatusOr<std::vector<std::string>> SheetNames();
  absl::StatusOr<std::string> AsCsv(const std::string& sheet);

 private:
  struct Sheet {
    std::string name;
    std::string part;
    bool hidden;
  };

  struct Cell {
    std::string type;
    size_t style = 0;
    std::string value;
    std::string formula;  // With its equals sign.
  };

  explicit Workbook(ZipFile& zip) : zip_(&zip) {}
  absl::Status Read(const std::string& part, const XmlVisitor& visitor);
  absl::Status ReadIndex(std::map<std::string, std::string> parts);
  absl::Status ReadStrings(const std::string& part);
  absl::Status ReadStyles(const std::string& part);
  absl::StatusOr<std::string> TextOf(const Cell& cell) const;
  absl::Status Damaged(absl::string_view cause) const;
  absl::Status CheckSize(size_t bytes) const;

  ZipFile* zip_;
  std::vector<Sheet> sheets_;
  bool from_1904_ = false;
  std::string strings_;  // All in one, since there may be millions.
  std::vector<uint32_t> string_starts_ = {0};
  std::vector<CellFormat> formats_;
};

}  // namespace stdgmrf
