#include "tests/bench/roofline.h"

#include <array>
#include <thread>
#include <vector>

#include "core/backend/cpu/instruction_set.h"
#include "core/backend/cpu/simd_lanes.h"
#include "tests/bench/workload.h"

namespace stdgmrf {
namespace {

struct alignas(64) Cell {
  std::array<float, kLanes> lanes;
};

constexpr size_t kChains = 12;  // Enough independent sums to hide their latency.

enum class Probe { kMultiplyAdd, kLoad, kAddHalves };

// kWidth is the number of floats in a register. A wider vector would live on the stack, and the
// probe would measure that instead.
template <int kWidth>
STDGMRF_INLINE void RunProbe(Probe probe, Cell* cells, size_t count, size_t rounds) {
  using Floats = typename SimdRegister<kWidth>::Floats;
  auto* values = reinterpret_cast<Floats*>(cells);
  const size_t size = count * (kLanes / kWidth);
  Floats sums[kChains];
  for (size_t i = 0; i < kChains; ++i) sums[i] = values[i];
  const Floats factor = values[kChains];
  if (probe == Probe::kMultiplyAdd) {
    for (size_t done = 0; done < rounds * size; done += kChains) {
#pragma GCC unroll 12
      for (Floats& sum : sums) sum = sum * factor + factor;
    }
  } else if (probe == Probe::kLoad) {
    for (size_t round = 0; round < rounds; ++round) {
      for (size_t first = 0; first < size; first += kChains) {
#pragma GCC unroll 12
        for (size_t i = 0; i < kChains; ++i) sums[i] += values[first + i];
      }
    }
  } else {
    for (size_t i = 0; i < size / 2; ++i) values[i] += values[size / 2 + i];
  }
  for (size_t i = 0; i < kChains; ++i) values[i] = sums[i];
}

#if defined(__x86_64__)
__attribute__((target("avx512f,fma"))) void RunAvx512(Probe probe, Cell* cells, size_t count,
                                                      size_t rounds) {
  RunProbe<16>(probe, cells, count, rounds);
}

__attribute__((target("avx2,fma"))) void RunAvx2(Probe probe, Cell* cells, size_t count,
                                                 size_t rounds) {
  RunProbe<8>(probe, cells, count, rounds);
}
#endif

void RunWidest(Probe probe, Cell* cells, size_t count, size_t rounds) {
#if defined(__x86_64__)
  const std::string_view widest = SupportedInstructionSets().front().name;
  if (widest == "avx512") return RunAvx512(probe, cells, count, rounds);
  if (widest == "avx2") return RunAvx2(probe, cells, count, rounds);
#endif
  RunProbe<4>(probe, cells, count, rounds);
}

// The cells a second that `threads` threads sweep, each over `count` of its own.
double Rate(int threads, Probe probe, size_t count, size_t rounds) {
  std::vector<std::vector<Cell>> memory(threads, std::vector<Cell>(count));
  return threads * static_cast<double>(count * rounds) / Seconds([&] {
           std::vector<std::jthread> running;
           running.reserve(threads);
           for (std::vector<Cell>& cells : memory)
             running.emplace_back(RunWidest, probe, cells.data(), count, rounds);
         });
}

}  // namespace

Roofline Roofline::Measure(int threads) {
  constexpr size_t kOperations = 96'000'000;
  const auto repeated = [&](Probe probe, size_t count) {
    return Rate(threads, probe, count, kOperations / count);
  };
  // Adding halves reads every cell, and writes half of them.
  return {repeated(Probe::kMultiplyAdd, 2 * kChains), repeated(Probe::kLoad, 20 * kChains),
          repeated(Probe::kLoad, 320 * kChains),
          1.5 * Rate(threads, Probe::kAddHalves, (size_t{1} << 23) / threads, 1)};
}

}  // namespace stdgmrf
