// STDGMRF_CHECK(condition) ends the process if a programmer has broken a precondition.
//
// It stays on in release builds, since an array of the wrong shape would otherwise give wrong
// numbers in silence. What a user can cause is an absl::Status instead.

#pragma once

#include <cstdio>
#include <cstdlib>

namespace stdgmrf {

[[noreturn]] inline void FailCheck(const char* file, int line, const char* condition) {
  std::fprintf(stderr, "%s:%d: check failed: %s\n", file, line, condition);
  std::abort();
}

}  // namespace stdgmrf

#define STDGMRF_CHECK(condition) \
  ((condition) ? static_cast<void>(0) : ::stdgmrf::FailCheck(__FILE__, __LINE__, #condition))
