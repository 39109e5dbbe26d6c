// The numbers that loggers write in place of a reading, such as -999.

#pragma once

#include <algorithm>
#include <array>

namespace stdgmrf {

inline bool IsErrorCode(double value) {
  static constexpr std::array kCodes = {-99.0,   -99.9,   -99.99,   -999.0,   -999.9,  -999.99,
                                        -9999.0, -9999.9, -99999.0, -32768.0, 999.0,   999.9,
                                        999.99,  9999.0,  9999.9,   99999.0,  32767.0, 65535.0};
  return std::ranges::count(kCodes, value) > 0;
}

}  // namespace stdgmrf
