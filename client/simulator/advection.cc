#include "client/simulator/advection.h"

#include <cmath>
#include <numbers>
#include <unsupported/Eigen/FFT>

namespace stdgmrf {
namespace {

constexpr double kDiffusion = 0.01;
constexpr int kSubsteps = 4;
constexpr double kFullTurn = 2 * std::numbers::pi;

}  // namespace

double AdvectionSimulator::Normal() {
  const auto uniform = [this] { return (static_cast<double>(random_()) + 0.5) / 0x1p32; };
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(kFullTurn * uniform());
}

void AdvectionSimulator::Transform(Grid& grid, bool inverse) const {
  Eigen::FFT<double> fft;
  const size_t size = size_;
  Grid line(size);
  Grid transposed(grid.size());
  for (int axis = 0; axis < 2; ++axis) {
    for (size_t i = 0; i < size; ++i) {
      inverse ? fft.inv(line.data(), &grid[i * size], size_)
              : fft.fwd(line.data(), &grid[i * size], size_);
      for (size_t j = 0; j < size; ++j) transposed[j * size + i] = line[j];
    }
    grid.swap(transposed);
  }
}

std::vector<double> AdvectionSimulator::Next(Wind wind) {
  const bool first = spectrum_.empty();
  Grid noise(static_cast<size_t>(size_) * size_);
  for (auto& value : noise) value = Normal();
  Transform(noise, /*inverse=*/false);
  spectrum_.resize(noise.size());
  for (int x = 0, mode = 0; x < size_; ++x) {
    for (int y = 0; y < size_; ++y, ++mode) {
      const double kx = kFullTurn * x / size_;
      const double ky = kFullTurn * y / size_;
      const double adjacency = 2 * std::cos(kx) + 2 * std::cos(ky);
      if (first) {
        spectrum_[mode] = mode == 0 ? 0 : noise[mode] / (4 - adjacency);
        continue;
      }
      const std::complex<double> m(kDiffusion * (adjacency - 4),
                                   -wind.u * std::sin(kx) - wind.v * std::sin(ky));
      spectrum_[mode] *= std::pow(1.0 + m + m * m / 2.0 + m * m * m / 6.0, kSubsteps);
      spectrum_[mode] += noise[mode] / (10 - adjacency);
    }
  }
  Grid state = spectrum_;
  Transform(state, /*inverse=*/true);
  std::vector<double> values;
  values.reserve(state.size());
  for (const auto& value : state) values.push_back(value.real());
  return values;
}

}  // namespace stdgmrf
