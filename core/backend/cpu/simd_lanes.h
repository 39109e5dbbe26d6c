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

using FourFloats = float __attribute__((vector_size(16)));
using StrandValues = float __attribute__((vector_size(kStrands * sizeof(float))));

// Broadcast and Repeat carry their own target: compiled for the baseline first and inlined
// afterwards, GCC would fill a wide register element by element.
template <int kWidth>
struct SimdRegister;

template <>
struct SimdRegister<4> {
  using Floats = float __attribute__((vector_size(16)));
  static void Broadcast(float value, Floats& out) { out = value - Floats{}; }
};

#if defined(__x86_64__)
template <>
struct SimdRegister<8> {
  using Floats = float __attribute__((vector_size(32)));
  __attribute__((target("avx2"))) static void Broadcast(float value, Floats& out) {
    out = value - Floats{};
  }
};

template <>
struct SimdRegister<16> {
  using Floats = float __attribute__((vector_size(64)));
  __attribute__((target("avx512f"))) static void Broadcast(float value, Floats& out) {
    out = value - Floats{};
  }
  __attribute__((target("avx512f,avx512dq"))) static void Repeat(const float* values, Floats& out) {
    // GCC 12 warns of an uninitialised value within the form that has no mask.
    out = _mm512_maskz_broadcast_f32x8(0xFFFF, _mm256_loadu_ps(values));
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
    if constexpr (kWidth > kStrands) {
      SimdRegister<kWidth>::Repeat(values, result.part[0]);
    } else {
      for (int i = 0; i < kParts; ++i) {
        Floats part;
        std::memcpy(&part, values + i * kWidth % kStrands, sizeof(part));
        result.part[i] = part;
      }
    }
    return result;
  }
  template <class Value>
  static STDGMRF_INLINE Pack ByStrand(int strands, int lane, const Value& value) {
    if (strands == 1) return Splat(value(0));
    const StrandValues values = {value(0), value(1), value(2), value(3),
                                 value(4), value(5), value(6), value(7)};
    return Spread(kStrands, lane, reinterpret_cast<const float*>(&values));
  }

  template <class Term>
  static STDGMRF_INLINE void SumLanes(int /*lane*/, const Term& term, float* out) {
    *out = Total(term(0));
  }

  template <int kSums, class Terms, class Weight>
  static STDGMRF_INLINE void SumEntries(int /*lane*/, int begin, int end, const Terms& terms,
                                        const Weight& weight, float* out) {
    const auto term = terms(0);
    // The next two sums, each still in two halves.
    const auto two_sums = [&](int64_t e) {
      const Pack first = term(e);
      if constexpr (kSums == 2) {
        return AddPairs(FourTotals(first), FourTotals(weight(0, e) * first));
      } else {
        return AddPairs(FourTotals(first), FourTotals(term(e + 1)));
      }
    };
    // Four sums share the last additions across lanes.
    int64_t e = begin;
    for (; e + 4 / kSums <= end; e += 4 / kSums) {
      const FourFloats totals = AddPairs(two_sums(e), two_sums(e + 2 / kSums));
      std::memcpy(out + e * kSums, &totals, sizeof(totals));
    }
    for (; e < end; ++e) {
      const Pack last = term(e);
      out[e * kSums] = Total(last);
      if constexpr (kSums == 2) out[e * kSums + 1] = Total(weight(0, e) * last);
    }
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

  static STDGMRF_INLINE FourFloats FourTotals(const Pack& terms) {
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
  static STDGMRF_INLINE FourFloats AddPairs(FourFloats a, FourFloats b) {
    return __builtin_shufflevector(a, b, 0, 2, 4, 6) + __builtin_shufflevector(a, b, 1, 3, 5, 7);
  }
  static STDGMRF_INLINE float Total(const Pack& terms) {
    const FourFloats totals = FourTotals(terms);
    const FourFloats pairs = AddPairs(totals, totals);
    return pairs[0] + pairs[1];
  }
};

}  // namespace stdgmrf
