// Early returns for absl::Status and absl::StatusOr, which Abseil does not ship.

#pragma once

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

#define RETURN_IF_ERROR(expression)                                                        \
  do {                                                                                     \
    if (absl::Status macro_status = (expression); !macro_status.ok()) return macro_status; \
  } while (false)

#define STDGMRF_JOIN_TOKENS(a, b) a##b
#define STDGMRF_JOIN(a, b) STDGMRF_JOIN_TOKENS(a, b)

// `target` may be a declaration, so it cannot be parenthesised.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define STDGMRF_ASSIGN_OR_RETURN(result, target, expression) \
  auto result = (expression);                                \
  if (!result.ok()) return result.status();                  \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

#define ASSIGN_OR_RETURN(target, expression) \
  STDGMRF_ASSIGN_OR_RETURN(STDGMRF_JOIN(macro_result_, __LINE__), target, expression)
