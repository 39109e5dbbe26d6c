// Tells the search for a header which line heads a table of times. It judges by the headings alone;
// TimeColumns then looks at the rows.

#pragma once

#include <string>

#include "client/input/table/header_search.h"

namespace stdgmrf {

HeaderMatch MatchTimeHeader(const Header& header, const InputOptions& options);

// The options must outlive it.
TableKind TableOfTimes(const InputOptions& options);

// Whether --headings says that the headings are times, and they are.
bool IsHeadedByTimes(const Header& header, const InputOptions& options);

// A column that a flag names as the time or a part of it. Empty if there is none.
std::string NamedTimeColumn(const InputOptions& options);

}  // namespace stdgmrf
