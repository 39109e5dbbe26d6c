// The observation term of y = H x + noise, with diagonal noise covariance R. A row is a sensor.

#pragma once

#include <cmath>

#include "core/backend/lanes.h"

namespace stdgmrf {

// What one sensor read in one step, standardised.
struct CellReading {
  static constexpr float kMissing = -1;
  static constexpr float kSensorNoise = 0;

  float value = 0;
  float variance = kMissing;  // The reading's own noise variance, or one of the codes above.

  STDGMRF_INLINE bool present() const { return variance != kMissing; }
};

// precision = R⁻¹, and zero where nothing was read.
struct ReadingPrecision : RowKernel {
  Slices<const CellReading> readings;
  const float* sensor_precision = nullptr;
  Slices<float> precision;
  int strands = 1;

  // With their count fixed, the loop over the strands becomes vector instructions.
  template <int kCount>
  STDGMRF_INLINE void Set(Site site) const {
    const CellReading* cell = readings[site.step] + int64_t{site.row} * kCount;
    const float usual = sensor_precision[site.row];
    float result[kCount];
    for (int s = 0; s < kCount; ++s) {
      const float variance = cell[s].variance;
      const float stated = 1 / (variance > 0 ? variance : INFINITY);
      result[s] = stated + (variance == CellReading::kSensorNoise ? usual : 0);
    }
    for (int s = 0; s < kCount; ++s) precision[site.step][site.row * kCount + s] = result[s];
  }

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    strands == 1 ? Set<1>(site) : Set<kStrands>(site);
  }
};

// coarse = M fine, for tables of precisions.
struct RestrictPrecision : RowKernel {
  PatternView pattern;
  const float* weights = nullptr;
  Slices<float> fine;
  Slices<float> coarse;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    float sum = 0;
    for (int e = pattern.row_begin[site.row]; e < pattern.row_begin[site.row + 1]; ++e)
      sum += weights[e] * fine[site.step][pattern.Column(e)];
    coarse[site.step][site.row] = sum;
  }
};

// out = addend + (R⁻¹ + ridge) in.
struct WeighByPrecision : LaneKernel {
  Slices<float> precision;
  int first_sensor = 0;
  const float* ridge = nullptr;  // Optional; in memory, so that a compiled program can change it.
  Field in;
  Field out;
  Field addend;  // Optional.

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const auto weight = in.Spread<V>(precision[site.step], first_sensor + site.row, site) +
                        V::Splat(ridge != nullptr ? *ridge : 0);
    const auto weighed = weight * in.Load<V>(site);
    out.Store<V>(site, addend ? addend.Load<V>(site) + weighed : weighed);
  }
};

// y - fitted, where only the mean lanes have a y. `readings` has one for each strand.
template <class V>
STDGMRF_INLINE typename V::Pack Misfit(const CellReading* readings, Field fitted, Site site) {
  const auto values =
      V::ByStrand(fitted.strands, site.lane, [&](int strand) { return readings[strand].value; });
  return fitted.MeanLanes<V>(site) * values - fitted.Load<V>(site);
}

// out = addend + R⁻¹ (y - fitted) + R^(-1/2) noise. Subtracting before weighing keeps a precise
// reading from swamping the sum in float.
struct WeighMisfit : LaneKernel {
  Slices<const CellReading> readings;
  Slices<float> precision;
  int first_sensor = 0;
  Field fitted;
  Field noise;  // Optional.
  Field out;
  Field addend;  // Optional.

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int cell = (first_sensor + site.row) * fitted.strands;
    const float* weight = precision[site.step] + cell;
    auto sum =
        fitted.Spread<V>(weight, 0, site) * Misfit<V>(readings[site.step] + cell, fitted, site);
    if (noise) {
      const auto root = [&](int strand) { return sqrtf(weight[strand]); };
      sum = sum + V::ByStrand(fitted.strands, site.lane, root) * noise.Load<V>(site);
    }
    out.Store<V>(site, addend ? addend.Load<V>(site) + sum : sum);
  }
};

// ∂ E log p(y | x) / ∂ log σ = E (y - fitted)² / σ² - 1, for readings that use their sensor's σ.
struct NoiseGradient : LaneKernel {
  Slices<const CellReading> readings;
  Slices<float> precision;
  int first_sensor = 0;
  Field fitted;
  Slices<float> gradient;
  const float* mean_weight = nullptr;  // Optional; for each step, as in WeighMeanLane.

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int sensor = first_sensor + site.row;
    const CellReading* cell = readings[site.step] + int64_t{sensor} * fitted.strands;
    const auto term = [&](int lane) {
      const Site at = {site.step, site.row, lane, site.slot};
      const auto means = fitted.MeanLanes<V>(at);
      const auto weight =
          means *
              (mean_weight != nullptr ? fitted.Spread<V>(mean_weight, at.step, at) : V::Splat(1)) +
          (V::Splat(1) - means) * V::Splat(fitted.SampleShare());
      const auto counts = V::ByStrand(fitted.strands, lane, [&](int strand) {
        return cell[strand].variance == CellReading::kSensorNoise ? 1.0F : 0.0F;
      });
      const auto misfit = Misfit<V>(cell, fitted, at);
      return counts *
             (fitted.Spread<V>(precision[at.step], sensor, at) * weight * misfit * misfit - means);
    };
    V::SumLanes(site.lane, term, gradient[site.step] + sensor);
  }
};

// out = R⁻¹ (y - fitted)² + z², of the mean lanes.
struct SquaredResidual : RowKernel {
  Slices<const CellReading> readings;
  Slices<float> precision;
  int first_sensor = 0;
  Field fitted;
  Field z;  // Optional.
  Slices<float> out;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    for (int strand = 0; strand < fitted.strands; ++strand) {
      const int cell = (first_sensor + site.row) * fitted.strands + strand;
      const float misfit = readings[site.step][cell].value - fitted.Cell(site)[strand];
      const float innovation = z ? z.Cell(site)[strand] : 0;
      out[site.step][cell] = precision[site.step][cell] * misfit * misfit + innovation * innovation;
    }
  }
};

}  // namespace stdgmrf
