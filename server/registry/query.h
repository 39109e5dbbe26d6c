// Answers questions about a model.
//
// Time is cut into tiles: the window, windows laid back from it to the first reading, and what a
// query asks for before and after the readings. Each tile is solved with a margin of context on
// both sides, so a query of any length needs the memory of about one window.

#pragma once

#include "absl/functional/function_ref.h"
#include "server/registry/registry.h"

namespace stdgmrf {

// Takes the next part of an answer. An error ends the query.
using AnswerSink = absl::FunctionRef<absl::Status(const v1::QueryPosteriorResponse&)>;

absl::Status QueryPosterior(Registry& registry, const v1::QueryPosteriorRequest& request,
                            const StopRequest& stop, AnswerSink send);

absl::StatusOr<v1::Stencil> GetStencil(Registry& registry, const v1::GetStencilRequest& request);

}  // namespace stdgmrf
