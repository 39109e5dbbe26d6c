// A back end that is simple enough to judge the others by.

#pragma once

#include <memory>

#include "core/backend/backend.h"

namespace stdgmrf {

// Slow and obvious: one stage after another, one lane at a time, on one thread.
std::unique_ptr<Backend> MakeReferenceBackend();

}  // namespace stdgmrf
