// The paper's simulation: advection and diffusion on a periodic lattice.
//
// x_k = F⁴ x_{k-1} + (10 I - A)⁻¹ z_k, where F is the third-order Taylor series of exp(M), and
// x_0 = (D - A)⁺ z_0, which leaves out the constant mode. All of these are circulant, so the state
// is kept as its Fourier transform.

#pragma once

#include <complex>
#include <cstdint>
#include <random>
#include <vector>

namespace stdgmrf {

struct Wind {
  // In cells for each of a step's four substeps.
  double u = -0.3;
  double v = 0.3;
};

class AdvectionSimulator {
 public:
  AdvectionSimulator(int size, uint32_t seed) : size_(size), random_(seed) {}

  // The next state, indexed x * size + y. The first ignores the wind.
  std::vector<double> Next(Wind wind);

  // A standard normal draw, the same with every standard library.
  double Normal();

 private:
  using Grid = std::vector<std::complex<double>>;

  void Transform(Grid& grid, bool inverse) const;

  int size_;
  std::mt19937 random_;
  Grid spectrum_;
};

}  // namespace stdgmrf
