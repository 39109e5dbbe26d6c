#include "tests/bench/roofline.h"

#include <array>
#include <thread>
#include <vector>

#include "tests/bench/workload.h"

namespace stdgmrf {
namespace {

struct alignas(64) Cell {
  float __attribute__((vector_size(64))) lanes;
};

constexpr size_t kChains = 12;  // Enough independent sums to hide their latency.

#if defined(__x86_64__)
#define STDGMRF_WIDEST __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define STDGMRF_WIDEST
#endif

STDGMRF_WIDEST void MultiplyAdd(Cell* cells, int64_t rounds) {
  std::array<Cell, kChains> sums;
  for (size_t i = 0; i < kChains; ++i) sums[i].lanes = cells[i].lanes;
  const auto factor = cells[kChains].lanes;
  for (int64_t round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (size_t i = 0; i < kChains; ++i) sums[i].lanes = sums[i].lanes * factor + factor;
  }
  for (size_t i = 0; i < kChains; ++i) cells[i].lanes = sums[i].lanes;
}

STDGMRF_WIDEST void Sum(Cell* cells, size_t count, int64_t rounds) {
  std::array<Cell, kChains> sums = {};
  for (int64_t round = 0; round < rounds; ++round) {
    for (size_t first = 0; first < count; first += kChains) {
#pragma GCC unroll 12
      for (size_t i = 0; i < kChains; ++i) sums[i].lanes += cells[first + i].lanes;
    }
  }
  for (size_t i = 0; i < kChains; ++i) cells[i].lanes = sums[i].lanes;
}

STDGMRF_WIDEST void Add(Cell* cells, size_t half) {
  for (size_t i = 0; i < half; ++i) cells[i].lanes += cells[half + i].lanes;
}

// How often a second `threads` threads do `operations` each.
double Rate(int threads, size_t cells, double operations, const std::function<void(Cell*)>& work) {
  std::vector<std::vector<Cell>> memory(threads, std::vector<Cell>(cells));
  return threads * operations / Seconds([&] {
           std::vector<std::jthread> running;
           running.reserve(threads);
           for (std::vector<Cell>& own : memory) running.emplace_back(work, own.data());
         });
}

}  // namespace

Roofline Roofline::Measure(int threads) {
  constexpr int64_t kOperations = 96'000'000;
  const auto loads = [&](size_t cells) {
    return Rate(threads, cells, kOperations,
                [&](Cell* own) { Sum(own, cells, kOperations / static_cast<int64_t>(cells)); });
  };
  const size_t half = (size_t{1} << 22) / threads;
  return {
      Rate(threads, 2 * kChains, kOperations,
           [](Cell* own) { MultiplyAdd(own, kOperations / kChains); }),
      loads(20 * kChains), loads(320 * kChains),
      Rate(threads, 2 * half, 3.0 * static_cast<double>(half), [&](Cell* own) { Add(own, half); })};
}

}  // namespace stdgmrf
