#pragma once

#include "core/model/encoding.h"
#include "core/model/parameters.h"

namespace stdgmrf {

// All that training learns, and all that a server has to store of it.
struct Fit {
  Encoding encoding;
  NamedParameters parameters;
};

}  // namespace stdgmrf
