// The database of a single server: one SQLite file in its data directory.

#pragma once

#include <filesystem>
#include <memory>

#include "server/store/database.h"

namespace stdgmrf {

// Creates the directory if need be, and locks it against other processes. Refuses a database that
// has been emptied.
absl::StatusOr<std::unique_ptr<sql::Database>> OpenSqlite(const std::filesystem::path& directory);

}  // namespace stdgmrf
