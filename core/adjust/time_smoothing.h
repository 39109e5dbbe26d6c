// Sums a table over nearby steps, with weights that fall geometrically with distance:
//
//   out_k = Σ_j memory^|k - j| in_j
//
// One pass forward and one back give the sums exactly, whatever the memory.

#pragma once

#include <cstddef>
#include <vector>

namespace stdgmrf {

// In place, on a [step][column] table.
template <class T>
void SmoothInTime(T memory, size_t columns, std::vector<T>& table) {
  const size_t size = table.size();
  for (size_t i = columns; i < size; ++i) table[i] += memory * table[i - columns];
  // The last step's sums are complete, and each earlier step's follow from the next one's.
  for (size_t i = size; i-- > columns;)
    table[i - columns] = (1 - memory * memory) * table[i - columns] + memory * table[i];
}

}  // namespace stdgmrf
