// Tells the user of `fill` which sensors have health problems, since no server stays to be asked.

#pragma once

#include "client/commands/commands.h"

namespace stdgmrf {

// Writes a note for each problem, the gravest first. Of `filter` it takes the nodes, the labels and
// the quantity.
absl::Status NoteProblems(const Client& client, const Invocation& invocation,
                          const QueryFlags& filter);

}  // namespace stdgmrf
