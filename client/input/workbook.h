// Turns a sheet of an .xlsx workbook into CSV, in which each row keeps its number.

#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace stdgmrf {

// Of each of its parts when unpacked, and of a sheet as CSV.
inline constexpr size_t kMostWorkbookBytes = 256 << 20;
inline constexpr const char* kWorkbookPart = "xl/workbook.xml";

// Those that are not hidden, and hold something.
absl::StatusOr<std::vector<std::string>> SheetNames(const std::string& path);
absl::StatusOr<std::string> SheetAsCsv(const std::string& path, const std::string& sheet);

}  // namespace stdgmrf
