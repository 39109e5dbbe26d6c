#include "core/backend/cpu/instruction_set.h"

#include <cstring>
#include <type_traits>

#include "core/backend/cpu/dense_tiles.h"
#include "core/backend/cpu/simd_lanes.h"

#if defined(__x86_64__)
#include <xmmintrin.h>

#include <algorithm>
#endif

namespace stdgmrf {
namespace {

template <class V, class Body>
STDGMRF_INLINE void RunStep(const Body& body, const Tile& tile, int step) {
  const int slot = tile.slot + step - tile.steps.begin;
  [[maybe_unused]] typename V::Sum sum;
  for (int row = tile.first_row; row < tile.end_row; ++row) {
    if constexpr (Body::kReduces) {
      sum.Add(body.template Run<V>({step, row, 0, slot}));
    } else {
      body.template Run<V>({step, row, 0, slot});
    }
  }
  if constexpr (Body::kReduces) sum.Store(tile.partial_sums + int64_t{step} * kLanes);
}

// Each row has its own sum, which takes a few steps' terms at a time.
template <class V, class Body>
STDGMRF_INLINE void ReduceInOrder(const Body& body, const Tile& tile) {
  static_assert(Body::kOrder == StepOrder::kAscending);
  for (int first = tile.steps.begin; first < tile.steps.end; first += kStepsPerTile) {
    const int end = std::min(first + kStepsPerTile, tile.steps.end);
    for (int row = tile.first_row; row < tile.end_row; ++row) {
      auto terms = V::Splat(0);
      for (int step = first; step < end; ++step)
        terms = terms + body.template Run<V>({step, row, 0, 0});
      double* row_sums = tile.partial_sums + int64_t{row} * kLanes;
      typename V::Sum sum;
      std::memcpy(sum.total, row_sums, sizeof(sum.total));
      sum.Add(terms);
      sum.Store(row_sums);
    }
  }
}

// A product reads its neighbours' cells in no order that the processor could foresee. So this asks
// for the input some rows ahead, which near the end are the first rows of the next tile.
template <class V, int kSteps, class Body>
STDGMRF_INLINE void RunStepsTogether(const Body& body, const Tile& tile, int k) {
  constexpr int kRowsAhead = 256;
  constexpr int64_t kCellBytes = kLanes * sizeof(float);
  const int64_t step_bytes = body.in.slices.stride * int64_t{sizeof(float)};
  const int rows_ahead = std::min(kRowsAhead, tile.end_row);
  // An address beyond the field does no harm, but may not be a pointer.
  uintptr_t ahead = reinterpret_cast<uintptr_t>(body.in.slices[tile.steps.begin + k]) +
                    rows_ahead * kCellBytes +
                    (std::is_same_v<Body, TwoLagProduct> ? step_bytes : 0);
  for (int row = tile.first_row; row < tile.end_row; ++row, ahead += kCellBytes) {
    if (row + rows_ahead == tile.end_row) ahead += (kSteps - 1) * step_bytes;
    for (int step = 0; !body.in.scratch && step < kSteps; ++step) {
      // NOLINTNEXTLINE(performance-no-int-to-ptr): nothing is read through it.
      __builtin_prefetch(reinterpret_cast<const void*>(ahead + step * step_bytes), 0, 2);
    }
    body.template Run<V, kSteps>({tile.steps.begin + k, row, 0, tile.slot + k});
  }
}

template <class V, int kSteps>
STDGMRF_INLINE void RunCompleteGraph(const LayerProduct& body, const Tile& tile, int k) {
  // As many sums as the registers hold.
  constexpr int kRows = V::kParts == 1 ? 5 : 3;
  if constexpr (kSteps * V::kParts > kStepsPerTile) {
    for (const int half : {0, kSteps / 2}) RunCompleteGraph<V, kSteps / 2>(body, tile, k + half);
  } else {
    const auto site = [&](int row) { return Site{tile.steps.begin + k, row, 0, tile.slot + k}; };
    int row = 0;
    for (; row + kRows <= tile.end_row; row += kRows)
      CompleteLayerProduct<V, kRows, kSteps>(body, site(row));
    for (; row + 2 <= tile.end_row; row += 2) CompleteLayerProduct<V, 2, kSteps>(body, site(row));
    if (row < tile.end_row) body.Run<V, kSteps>(site(row));
  }
}

// The tile's steps from its kth on, kSteps at a time and then fewer.
template <class V, int kSteps>
STDGMRF_INLINE void RunProduct(const LayerProduct& body, const Tile& tile, int k) {
  if (tile.steps.size() - k >= kSteps) {
    if (body.values.stride != 0) {
      RunStepsTogether<V, kSteps>(body, tile, k);
    } else if (body.pattern.complete) {
      RunCompleteGraph<V, kSteps>(body, tile, k);
    } else {
      LayerProduct shared = body;
      shared.values.stride = 0;  // Now a constant, so that one broadcast serves all the steps.
      RunStepsTogether<V, kSteps>(shared, tile, k);
    }
    k += kSteps;
  }
  if constexpr (kSteps > 1) RunProduct<V, kSteps / 2>(body, tile, k);
}

template <class V, int kSteps>
STDGMRF_INLINE void RunProduct(const TwoLagProduct& body, const Tile& tile, int k) {
  for (; tile.steps.size() - k >= kSteps; k += kSteps) RunStepsTogether<V, kSteps>(body, tile, k);
  if constexpr (kSteps > 1) RunProduct<V, kSteps / 2>(body, tile, k);
}

// The arguments are copies so that stores to cells cannot alias them, and they stay in registers.
template <class V, class Body>
STDGMRF_INLINE void RunTile(const Body body, const Tile tile) {
  // With narrower registers, the sums of several steps would not fit in them.
  if constexpr (std::is_same_v<Body, LayerProduct> && V::kParts <= 2)
    return RunProduct<V, kStepsPerTile>(body, tile, 0);
  if constexpr (std::is_same_v<Body, TwoLagProduct>)
    return RunProduct<V, kStepsPerTile / V::kParts>(body, tile, 0);
  if constexpr (Body::kReduces && Body::kOrder != StepOrder::kAny)
    return ReduceInOrder<V>(body, tile);
  for (int i = 0; i < tile.steps.end - tile.steps.begin; ++i) {
    const bool descending = Body::kOrder == StepOrder::kDescending;
    RunStep<V>(body, tile, descending ? tile.steps.end - 1 - i : tile.steps.begin + i);
  }
}

// Target attributes, rather than a file for each set with its own flags: the linker then cannot
// pick a wide copy of a shared inline function for a processor that lacks it.
struct Baseline {
  template <class Body>
  __attribute__((flatten)) static void Run(const Body& body, const Tile& tile) {
    RunTile<SimdLanes<4>>(body, tile);
  }
  __attribute__((flatten)) static void Multiply(const DenseProduct& product) {
    DenseTiles<2>::Run(product);
  }
};

#if defined(__x86_64__)
struct Avx2 {
  template <class Body>
  __attribute__((target("avx2,fma"), flatten)) static void Run(const Body& body, const Tile& tile) {
    RunTile<SimdLanes<8>>(body, tile);
  }
  __attribute__((target("avx2,fma"), flatten)) static void Multiply(const DenseProduct& product) {
    DenseTiles<4>::Run(product);
  }
};

struct Avx512 {
  template <class Body>
  __attribute__((target("avx512f,avx512vl,avx512dq,fma"), flatten)) static void Run(
      const Body& body, const Tile& tile) {
    RunTile<SimdLanes<16>>(body, tile);
  }
  __attribute__((target("avx512f,avx512vl,avx512dq,fma"), flatten)) static void Multiply(
      const DenseProduct& product) {
    DenseTiles<8>::Run(product);
  }
};
#endif

template <class Target>
void Dispatch(const Kernel& kernel, const Tile& tile) {
  std::visit([&tile](const auto& body) { Target::Run(body, tile); }, kernel);
}

}  // namespace

#if defined(__x86_64__)
FlushDenormals::FlushDenormals() : saved_(_mm_getcsr()) {
  constexpr unsigned kFlushBits = 0x8040;
  _mm_setcsr(saved_ | kFlushBits);
}
FlushDenormals::~FlushDenormals() { _mm_setcsr(saved_); }
#else
FlushDenormals::FlushDenormals() = default;
FlushDenormals::~FlushDenormals() = default;
#endif

std::vector<InstructionSet> SupportedInstructionSets() {
  std::vector<InstructionSet> sets;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq")) {
    sets.push_back({"avx512", Dispatch<Avx512>, Avx512::Multiply});
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back({"avx2", Dispatch<Avx2>, Avx2::Multiply});
  }
#endif
  sets.push_back({"baseline", Dispatch<Baseline>, Baseline::Multiply});
  return sets;
}

void Multiply(const DenseProduct& product) {
  static const auto fastest = SupportedInstructionSets().front().multiply;
  fastest(product);
}

}  // namespace stdgmrf
