// Writes an estimate as text, alike in every format.

#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>

namespace stdgmrf {

template <class... Format>
std::string ToChars(double value, Format... format) {
  std::array<char, 32> text;
  return {text.data(), std::to_chars(text.begin(), text.end(), value, format...).ptr};
}

// With this many significant digits, or as many more as it takes to show `decimals`. So a meter
// that reads near 10¹² still shows its changes.
inline std::string NumberText(double value, int digits = 10, int decimals = 4) {
  constexpr int kAllDigits = 17;
  for (double rest = std::abs(value) / std::pow(10, digits - decimals);
       rest >= 1 && digits < kAllDigits; rest /= 10)
    ++digits;
  return digits < kAllDigits ? ToChars(value, std::chars_format::general, digits) : ToChars(value);
}

// The shortest text that reads back as the same number.
inline std::string ExactNumber(double value) { return ToChars(value); }

}  // namespace stdgmrf
