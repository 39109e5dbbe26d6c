// Takes the place of the sections that the GPU kit leaves out.

#include "tests/bench/sections.h"

namespace stdgmrf {

std::vector<Section> CheckoutSections() { return {}; }

}  // namespace stdgmrf
