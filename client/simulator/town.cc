#include "client/simulator/town.h"

#include <cmath>
#include <numbers>

namespace stdgmrf {
namespace {

enum Purpose : uint64_t { kEast, kNorth, kLevel, kPlume, kLocal, kNoise, kOutage, kGlitch };

// In [0, 1), by SplitMix64's mixing.
double Uniform(Purpose purpose, int64_t which, int64_t when = 0) {
  uint64_t bits = 0;
  for (const uint64_t part :
       {uint64_t{purpose}, static_cast<uint64_t>(which), static_cast<uint64_t>(when)}) {
    bits += part + 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    bits ^= bits >> 31;
  }
  return static_cast<double>(bits >> 11) * 0x1p-53;
}

// About zero, with a memory of some `steps`.
double Wander(Purpose purpose, int which, int64_t step, int steps) {
  double sum = 0;
  for (int back = 0; back < 4 * steps; ++back)
    sum += (Uniform(purpose, which, step - back) - 0.5) * std::exp(-1.0 * back / steps);
  return sum * std::sqrt(24.0 / steps);
}

}  // namespace

TownSensor::TownSensor(int number)
    : number(number),
      latitude(52.3 + 0.14 * (std::fmod(0.569840 * number, 1) + 0.1 * Uniform(kNorth, number))),
      longitude(4.75 + 0.3 * (std::fmod(0.754878 * number, 1) + 0.1 * Uniform(kEast, number))) {}

std::optional<double> TownSensor::Read(int64_t step) const {
  constexpr int kPlumes = 6;
  constexpr int kOutageSteps = 18;
  if (Uniform(kOutage, number, (step + int64_t{7} * number) / kOutageSteps) < 0.15)
    return std::nullopt;
  if (Uniform(kGlitch, number, step / 3) < 0.008) return -999;
  double root = 4.5 + 0.5 * Uniform(kLevel, number) +
                0.5 * std::sin(std::numbers::pi * static_cast<double>(step % 48) / 24);
  for (int plume = 0; plume < kPlumes; ++plume) {
    root += 0.35 * Wander(kPlume, plume, step, 20) *
            std::cos(plume * (3 * std::cos(plume) * longitude + 5 * std::sin(plume) * latitude));
  }
  root += 0.08 * Wander(kLocal, number, step, 6) + 0.1 * (Uniform(kNoise, number, step) - 0.5);
  return std::round(10 * root * root) / 10;
}

}  // namespace stdgmrf
