#pragma once

#include <cstddef>
#include <vector>

namespace stdgmrf {

// Replaces each value of a [step][column] table by the sum of its column, weighted by `memory` to
// the power of the distance in steps.
template <class T>
void SmoothInTime(T memory, size_t columns, std::vector<T>& table) {
  const size_t size = table.size();
  for (size_t i = columns; i < size; ++i) table[i] += memory * table[i - columns];
  // The last step's sums are complete, and each earlier step's follow from the next one's.
  for (size_t i = size; i-- > columns;)
    table[i - columns] = (1 - memory * memory) * table[i - columns] + memory * table[i];
}

}  // namespace stdgmrf
