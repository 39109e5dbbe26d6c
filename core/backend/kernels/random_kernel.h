// Counter-based noise. A draw depends only on its key, absolute step, row and lane, so answers
// repeat whatever the thread count, the back end or the position of the window.

#pragma once

#include <cmath>
#include <cstdint>

#include "core/backend/lanes.h"

#ifdef __CUDACC__
#define R123_CUDA_DEVICE __host__ __device__
#endif
#define R123_USE_SSE 0
#include <Random123/philox.h>

namespace stdgmrf {

struct NoiseKey {
  uint32_t seed = 0;
  uint32_t batch = 0;
  // Gradients and variances need only second moments, which ±1 gives at less cost and more surely.
  bool signs_only = false;
};

enum class NoiseStream : uint32_t { kInnovation, kNodeReading, kCompositeReading, kVariational };

// Unit-variance noise in the sample lanes, and zero in the mean lanes.
struct DrawNoise : LaneKernel {
  static constexpr float kUnit = 1.0F / (1U << 24);

  NoiseKey key;
  NoiseStream stream = NoiseStream::kInnovation;
  int64_t first_step = 0;
  Field out;

  STDGMRF_INLINE philox4x32_ctr_t Bits(Site site, uint32_t group) const {
    const auto step = static_cast<uint64_t>(first_step + site.step);
    const philox4x32_ctr_t counter = {
        {static_cast<uint32_t>(step), static_cast<uint32_t>(step >> 32),
         static_cast<uint32_t>(site.row), static_cast<uint32_t>(stream) * 4 + group}};
    return philox4x32_R(7, counter, {{key.seed, key.batch}});
  }

  // In (0, 1], and in [0, 1).
  static STDGMRF_INLINE float Radial(uint32_t bits) {
    return static_cast<float>((bits >> 8) + 1) * kUnit;
  }
  static STDGMRF_INLINE float Turn(uint32_t bits) { return static_cast<float>(bits >> 8) * kUnit; }

  // One of the pair that the Box-Muller transform gives.
  static STDGMRF_INLINE float Normal(uint32_t a, uint32_t b, bool second) {
    const float radius = sqrtf(-2 * logf(Radial(a)));
#ifdef __CUDA_ARCH__
    // Unlike sinf, this needs no range reduction, and so no stack.
    return radius * (second ? sinpif(2 * Turn(b)) : cospif(2 * Turn(b)));
#else
    return radius * (second ? sinf(6.28318531F * Turn(b)) : cosf(6.28318531F * Turn(b)));
#endif
  }

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    float* cell = out.Cell(site);
    if (key.signs_only) {
      const uint32_t bits = Bits(site, 0).v[0];
      for (int lane = site.lane; lane < site.lane + V::kOwnLanes; ++lane) {
        cell[lane] = static_cast<float>(static_cast<int>(bits >> lane & 1) * 2 - 1);
      }
    } else if constexpr (V::kOwnLanes == 1) {
      const philox4x32_ctr_t bits = Bits(site, site.lane / 4);
      const bool first = site.lane % 4 < 2;
      cell[site.lane] =
          Normal(first ? bits.v[0] : bits.v[2], first ? bits.v[1] : bits.v[3], site.lane % 2 == 1);
    } else {
      float radial[kLanes / 2];
      float turn[kLanes / 2];
      for (int pair = 0; pair < kLanes / 2; pair += 2) {
        const philox4x32_ctr_t bits = Bits(site, pair / 2);
        radial[pair] = Radial(bits.v[0]);
        turn[pair] = Turn(bits.v[1]);
        radial[pair + 1] = Radial(bits.v[2]);
        turn[pair + 1] = Turn(bits.v[3]);
      }
      V::BoxMuller(radial, turn, cell);
    }
    out.Store<V>(site, (V::Splat(1) - out.MeanLanes<V>(site)) * out.Load<V>(site));
  }
};

}  // namespace stdgmrf
