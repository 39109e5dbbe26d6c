// The CPU's lane policy: a Pack is a whole cell, in as many registers as it takes.

#pragma once

#include <Eigen/Core>
#include <cstring>
#include <numbers>

#include "core/backend/lanes.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace stdgmrf {

using StrandValues = float __attribute__((vector_size(kStrands * sizeof(float))));

// Broadcast and Repeat carry their own target: compiled for the baseline first and inlined
// afterwards, GCC would fill a wide register element by element.
template <int kWidth>
struct SimdRegister;

template <>
struct SimdRegister<4> {
  using Floats = float __attribute__((vector_size(16)));
  static void Broadcast(float value, Floats& out) { out = value - Floats{}; }
  static void Repeat(const float* values, Floats& out) { std::memcpy(&out, values, sizeof(out)); }
};

#if defined(__x86_64__)
template <>
struct SimdRegister<8> {
  using Floats = float __attribute__((vector_size(32)));
  __attribute__((target("avx2"))) static void Broadcast(float value, Floats& out) {
    out = value - Floats{};
  }
  __attribute__((target("avx2"))) static void Repeat(const float* values, Floats& out) {
    out = _mm256_broadcast_ps(reinterpret_cast<const __m128*>(values));
  }
};

template <>
struct SimdRegister<16> {
  using Floats = float __attribute__((vector_size(64)));
  __attribute__((target("avx512f"))) static void Broadcast(float value, Floats& out) {
    out = value - Floats{};
  }
  __attribute__((target("avx512f"))) static void Repeat(const float* values, Floats& out) {
    // GCC 12 warns of an uninitialised value within the form that has no mask.
    out = _mm512_maskz_broadcast_f32x4(0xFFFF, _mm_loadu_ps(values));
  }
};
#endif

// kWidth is the number of floats in a register.
template <int kWidth>
struct SimdLanes {
  using Floats = typename SimdRegister<kWidth>::Floats;
  using Whole = SimdLanes;
  static constexpr int kOwnLanes = kLanes;
  static constexpr int kParts = kLanes / kWidth;

  struct Pack {
    Floats part[kParts];

    friend STDGMRF_INLINE Pack operator+(const Pack& a, const Pack& b) {
      Pack result;
      for (int i = 0; i < kParts; ++i) result.part[i] = a.part[i] + b.part[i];
      return result;
    }
    friend STDGMRF_INLINE Pack operator-(const Pack& a, const Pack& b) {
      Pack result;
      for (int i = 0; i < kParts; ++i) result.part[i] = a.part[i] - b.part[i];
      return result;
    }
    friend STDGMRF_INLINE Pack operator*(const Pack& a, const Pack& b) {
      Pack result;
      for (int i = 0; i < kParts; ++i) result.part[i] = a.part[i] * b.part[i];
      return result;
    }
  };

  struct Sum {
    double total[kLanes] = {};

    STDGMRF_INLINE void Add(const Pack& value) {
      float lanes[kLanes];
      SimdLanes::Store(value, lanes);
      // Kept as a loop, this vectorises; unrolled first, it does not.
#pragma GCC unroll 1
      for (int lane = 0; lane < kLanes; ++lane) total[lane] += lanes[lane];
    }
    STDGMRF_INLINE void Store(double* out) const { std::memcpy(out, total, sizeof(total)); }
    STDGMRF_INLINE void Store(float* out) const {
      for (int lane = 0; lane < kLanes; ++lane) out[lane] = static_cast<float>(total[lane]);
    }
  };

  static STDGMRF_INLINE Pack Load(const float* in) {
    Pack result;
    for (int i = 0; i < kParts; ++i) {
      Floats part;
      std::memcpy(&part, in + int64_t{i} * kWidth, sizeof(part));
      result.part[i] = part;
    }
    return result;
  }
  static STDGMRF_INLINE void Store(const Pack& value, float* out) {
    for (int i = 0; i < kParts; ++i) {
      const Floats part = value.part[i];
      std::memcpy(out + int64_t{i} * kWidth, &part, sizeof(part));
    }
  }
  static STDGMRF_INLINE Pack Splat(float value) {
    Pack result;
    Floats all;
    SimdRegister<kWidth>::Broadcast(value, all);
    for (int i = 0; i < kParts; ++i) result.part[i] = all;
    return result;
  }
  static STDGMRF_INLINE Pack FirstLanes(int count, int /*lane*/) {
    static constexpr float kOnesThenZeros[2 * kLanes] = {1, 1, 1, 1, 1, 1, 1, 1,
                                                         1, 1, 1, 1, 1, 1, 1, 1};
    return Load(kOnesThenZeros + kLanes - count);
  }
  static STDGMRF_INLINE Pack Spread(int strands, int /*lane*/, const float* values) {
    if (strands == 1) return Splat(*values);
    Pack result;
    Floats all;
    SimdRegister<kWidth>::Repeat(values, all);
    for (int i = 0; i < kParts; ++i) result.part[i] = all;
    return result;
  }
  template <class Value>
  static STDGMRF_INLINE Pack ByStrand(int strands, int lane, const Value& value) {
    if (strands == 1) return Splat(value(0));
    const StrandValues values = {value(0), value(1), value(2), value(3)};
    return Spread(kStrands, lane, reinterpret_cast<const float*>(&values));
  }

  template <class Term>
  static STDGMRF_INLINE void SumLanes(int strands, int /*lane*/, const Term& term, float* out) {
    const Pack terms = term(0);
    if (strands == 1) {
      *out = Total(terms);
    } else {
      const StrandValues totals = StrandTotals(terms);
      std::memcpy(out, &totals, sizeof(totals));
    }
  }

  template <int kSteps>
  static STDGMRF_INLINE void Dots(int strands, int /*lane*/, const float* a, int64_t a_stride,
                                  const float* b, int64_t b_stride, const int* offset, int begin,
                                  int end, float scale, float* out) {
    Pack left[kSteps];
    for (int k = 0; k < kSteps; ++k) left[k] = Splat(scale) * Load(a + k * a_stride);
    const auto product = [&](int64_t e) {
      Pack sum = left[0] * Load(b + offset[e]);
      for (int k = 1; k < kSteps; ++k) sum = sum + left[k] * Load(b + offset[e] + k * b_stride);
      return sum;
    };
    int64_t e = begin;
    // Four entries share the last additions across lanes.
    for (; strands == 1 && e + 4 <= end; e += 4) {
      const StrandValues totals =
          AddPairs(AddPairs(StrandTotals(product(e)), StrandTotals(product(e + 1))),
                   AddPairs(StrandTotals(product(e + 2)), StrandTotals(product(e + 3))));
      std::memcpy(out + e, &totals, sizeof(totals));
    }
    for (; e < end; ++e)
      SumLanes(
          strands, 0, [&](int) { return product(e); }, out + e * strands);
  }

  // A cell of normal pairs. Eigen's functions take several at once, and the C library's do not.
  static STDGMRF_INLINE void BoxMuller(const float* radial, const float* turn, float* cell) {
    using Half = Eigen::Array<float, kLanes / 2, 1>;
    const Half radius = (-2 * Half::Map(radial).log()).sqrt();
    const Half angle = 2 * std::numbers::pi_v<float> * Half::Map(turn);
    const Half first = radius * angle.cos();
    const Half second = radius * angle.sin();
    for (int64_t pair = 0; pair < kLanes / 2; ++pair) {
      cell[2 * pair] = first[pair];
      cell[2 * pair + 1] = second[pair];
    }
  }

  // By the sign bit: GCC would compare wide vectors element by element here, as in Broadcast.
  static STDGMRF_INLINE Pack UnlessNegative(const Pack& test, const Pack& value) {
    using Bits = decltype(Floats{} < Floats{});
    Pack result;
    for (int i = 0; i < kParts; ++i) {
      result.part[i] = reinterpret_cast<Floats>(reinterpret_cast<Bits>(value.part[i]) &
                                                ~(reinterpret_cast<Bits>(test.part[i]) >> 31));
    }
    return result;
  }

  static STDGMRF_INLINE StrandValues StrandTotals(const Pack& terms) {
    Floats sum = terms.part[0];
    for (int i = 1; i < kParts; ++i) sum += terms.part[i];
    if constexpr (kWidth == 16) {
      const auto half = __builtin_shufflevector(sum, sum, 0, 1, 2, 3, 4, 5, 6, 7) +
                        __builtin_shufflevector(sum, sum, 8, 9, 10, 11, 12, 13, 14, 15);
      return __builtin_shufflevector(half, half, 0, 1, 2, 3) +
             __builtin_shufflevector(half, half, 4, 5, 6, 7);
    } else if constexpr (kWidth == 8) {
      return __builtin_shufflevector(sum, sum, 0, 1, 2, 3) +
             __builtin_shufflevector(sum, sum, 4, 5, 6, 7);
    } else {
      return sum;
    }
  }
  static STDGMRF_INLINE StrandValues AddPairs(StrandValues a, StrandValues b) {
    return __builtin_shufflevector(a, b, 0, 2, 4, 6) + __builtin_shufflevector(a, b, 1, 3, 5, 7);
  }
  static STDGMRF_INLINE float Total(const Pack& terms) {
    const StrandValues totals = StrandTotals(terms);
    const StrandValues pairs = AddPairs(totals, totals);
    return pairs[0] + pairs[1];
  }
};

}  // namespace stdgmrf
