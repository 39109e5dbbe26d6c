// Uses readings that give only a limit, by expectation propagation.
//
// A reading "above L" has the likelihood Φ((x - L) / σ), which is not Gaussian. So the solver gets
// a Gaussian pseudo-reading in its place. Taking that out of the cell's posterior leaves N(m, v),
// what all the other readings say. With
//
//   s² = v + σ²,   z = (m - L) / s,   r = φ(z) / Φ(z)
//
// the pseudo-reading that gives the cell the mean and the variance of the true product is
//
//   value = m + s / (z + r),   variance = s² / (r (z + r)) - v
//
// "Below" is the mirror image. All cells are updated at once after each solve, so the solver and
// its kernels need know nothing of limits. A limit that the others leave no doubt about gets a huge
// variance, and changes nothing.

#pragma once

#include <span>
#include <vector>

#include "core/model/encoding.h"
#include "core/stats/moments.h"

namespace stdgmrf {

class Censoring {
 public:
  explicit Censoring(const Inputs& inputs);

  bool empty() const { return sites_.empty(); }

  // `readings` are those of the inputs, or of their first steps, and may have lost some. Puts the
  // pseudo-readings in place of the limits that are left.
  std::vector<CellReading> Substitute(std::span<const CellReading> readings) const;

  // `moments` were solved with the pseudo-readings in place of these readings. Returns whether they
  // had settled, so that another solve would change little.
  bool Update(std::span<const CellReading> readings, std::span<const double> noise_sd, int nodes,
              const Moments& moments);

 private:
  struct Site {
    size_t cell;  // Among the readings.
    double side;  // 1 for above, and -1 for below.
    double value;
    double precision;
  };

  std::vector<Site> sites_;
};

}  // namespace stdgmrf
