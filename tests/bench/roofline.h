// What this machine can do at best, measured with its widest registers. A cell is 16 floats.

#pragma once

namespace stdgmrf {

struct Roofline {
  static Roofline Measure(int threads);

  // In cells a second.
  double multiply_adds = 0;
  double cache_loads = 0;  // From the first level.
  double outer_loads = 0;  // From a quarter of a megabyte, which is the second level.
  double memory = 0;       // Read and written, in a sweep of half a gigabyte.
};

}  // namespace stdgmrf
