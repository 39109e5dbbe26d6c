// Errors about a table's times, each with the flags that would settle it.

#pragma once

#include <string>
#include <vector>

#include "client/input/table/column_profile.h"

namespace stdgmrf {

// `dates` are the columns that hold them, if there are several.
absl::Status NoTimeColumnError(const CsvTable& table, const std::vector<ColumnProfile>& profiles,
                               const std::vector<int>& dates);

// OK if all others of its heading are ignored.
absl::Status RepeatedTimeColumnError(const CsvTable& table, int column);

// For a file that starts with this row: what --columns could be, or that the row may be its header.
std::string AdviceWithoutHeader(const Cells& row, const InputOptions& options);

}  // namespace stdgmrf
