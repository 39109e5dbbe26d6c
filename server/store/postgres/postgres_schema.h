// The tables of a shared store, in the schema "stdgmrf", and the steps from each format to the
// next.

#pragma once

#include "server/store/database.h"

namespace stdgmrf {

// Brings an empty or older database up to date, and refuses a newer one. Replicas that start
// together take turns.
absl::Status Migrate(sql::Database& database);

}  // namespace stdgmrf
