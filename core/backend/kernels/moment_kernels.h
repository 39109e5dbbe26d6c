// From solved lanes to a mean and a variance for every cell.

#pragma once

#include "core/backend/kernels/time_line_kernels.h"
#include "core/backend/lanes.h"

namespace stdgmrf {

// out = the mean lane of x.
struct ReadMeanLane : RowKernel {
  Field x;
  Slices<float> out;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    out[site.step][site.row] = x.Cell(site)[0];
  }
};

// variance += Σ_samples (conditional variance + conditional mean²), where each node is
// conditioned on all the others: the conditional mean of a sample u is u - M⁻¹W u.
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
    const float squares = V::SumOverLanes(site.lane, [&](int lane) {
      const float mean = sample[lane] - corrections[lane];
      return lane > 0 && lane <= sample_count ? mean * mean : 0;
    });
    if (site.lane != 0) return;
    variance[site.step][site.row] +=
        static_cast<float>(sample_count) * inverse.At(site.step, site.row)[0] + squares;
  }
};

}  // namespace stdgmrf
