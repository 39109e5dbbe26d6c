// From solved lanes to a mean and a variance for every cell.

#pragma once

#include "core/backend/kernels/time_line_kernels.h"
#include "core/backend/lanes.h"

namespace stdgmrf {

// out = the mean lanes of x.
struct ReadMeanLane : RowKernel {
  Field x;
  Slices<float> out;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    for (int strand = 0; strand < x.strands; ++strand)
      out[site.step][site.row * x.strands + strand] = x.Cell(site)[strand];
  }
};

// variance += Σ_samples (conditional variance + conditional mean²), where each node is
// conditioned on all the others: the conditional mean of a sample u is u - M⁻¹W u. For one strand.
struct AccumulateVariance : LaneKernel {
  Field samples;
  Field correction;  // M⁻¹W u
  Bands inverse;
  int sample_count = 0;

  Slices<float> variance;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const float* sample = samples.Cell(site);
    const float* corrections = correction.Cell(site);
    const auto term = [&](int lane) {
      const auto mean = V::Load(sample + lane) - V::Load(corrections + lane);
      return (V::FirstLanes(sample_count + 1, lane) - V::FirstLanes(1, lane)) * mean * mean;
    };
    float squares = 0;
    V::SumLanes(site.lane, term, &squares);
    if (site.lane != 0) return;
    variance[site.step][site.row] +=
        static_cast<float>(sample_count) * inverse.At(site.step, site.row)[0] + squares;
  }
};

}  // namespace stdgmrf
