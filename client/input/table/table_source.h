// Opens a file of any supported kind as the text of a table, going by its content and not its name.
//
// A member of a zip archive is named "archive.zip/member", and a sheet "book.xlsx/sheet". Either
// file alone will do if it holds just one.

#pragma once

#include <string>
#include <vector>

#include "client/input/bytes/byte_source.h"

namespace stdgmrf {

// "-" is standard input. The error for a kind that cannot be read says how to convert it.
absl::StatusOr<ByteSource> OpenTable(const std::string& path, const InputOptions& options);

// The paths of the members or the sheets, if it has several. Otherwise its own.
absl::StatusOr<std::vector<std::string>> TablesIn(const std::string& path,
                                                  const InputOptions& options);

// False for standard input and other pipes.
bool CanBeReadTwice(const std::string& path);

// Its name without folders, or endings such as .csv.gz.
std::string TableName(const std::string& path);

}  // namespace stdgmrf
