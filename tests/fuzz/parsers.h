// What the fuzzer does with an input. The tests replay what it has found.

#pragma once

#include <cstdint>
#include <span>

namespace stdgmrf {

// The first byte picks the options, and the rest is read as every kind of file and as a time.
// Returns false if a parser broke one of its promises.
bool ExerciseParsers(std::span<const uint8_t> input);

}  // namespace stdgmrf
