// The database that several servers share: PostgreSQL.

#pragma once

#include <memory>
#include <string>

#include "server/store/database.h"

namespace stdgmrf {

inline constexpr int kDefaultStoreConnections = 12;

// Creates or upgrades the tables. It is UNAVAILABLE only if waiting might help. One connection more
// than `connections` listens for changes. A later change that fails with UNAVAILABLE may have
// committed all the same.
absl::StatusOr<std::unique_ptr<sql::Database>> OpenPostgres(
    const std::string& url, int connections = kDefaultStoreConnections);

}  // namespace stdgmrf
