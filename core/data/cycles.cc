#include "core/data/cycles.h"

#include <Eigen/Dense>
#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <unsupported/Eigen/FFT>

#include "core/stats/hold_out.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr int kMostSearchedNodes = 32;
constexpr int kFewestTurns = 16;  // In the record. Fewer cannot be told from weather.
// A line's power over the median of its neighbours'. Noise reaches 30 in a million frequencies.
constexpr double kProminence = 50;
// Of a sensor's variance: what its strongest line must explain, and what any line must.
constexpr double kLeastFirstShare = 0.05;
constexpr double kLeastShare = 0.002;

using Wave = Eigen::Matrix<float, Eigen::Dynamic, 2>;

double Angle(double frequency, int64_t step) {
  const double turns = frequency * static_cast<double>(step);
  return kTurn * (turns - std::floor(turns));
}

struct Line {
  double frequency;
  double share;  // Of a sensor's variance.
};

// Of one series, which is zero where it has no reading.
void AppendLines(const Eigen::VectorXf& windowed, Eigen::FFT<float>& fft,
                 std::vector<Line>& lines) {
  constexpr int kLobe = 2;    // The half-width of a line under a Hann window, in turns a record.
  constexpr int kSides = 16;  // How far the neighbours reach.
  std::vector<float> padded(std::bit_ceil(2 * static_cast<size_t>(windowed.size())));
  std::ranges::copy(windowed, padded.begin());
  std::vector<std::complex<float>> spectrum;
  fft.fwd(spectrum, padded);
  const int bins = static_cast<int>(padded.size() / 2);
  const Eigen::ArrayXf power = Eigen::ArrayXcf::Map(spectrum.data(), bins).abs2() + 1e-30F;
  const double width = 2.0 * bins / static_cast<double>(windowed.size());  // Of one turn a record.
  const double unit = 2 * width / power.sum();
  const auto beside = [&](int peak, int side) {
    std::vector<float> powers;
    for (int turns = kLobe + 1; turns <= kLobe + kSides; ++turns) {
      const int bin = peak + side * static_cast<int>(turns * width);
      if (bin > 0 && bin < bins) powers.push_back(power[bin]);
    }
    return powers.empty() ? 0 : Quantile(std::move(powers), 0.5);
  };
  for (int bin = static_cast<int>(kFewestTurns * width); bin + 1 < bins; ++bin) {
    const double share = 0.75 * unit * power[bin];
    if (share < kLeastShare || power[bin] <= power[bin - 1] || power[bin] < power[bin + 1] ||
        power[bin] < kProminence * std::max(beside(bin, -1), beside(bin, 1)))
      continue;
    const Eigen::Array3f logs = power.segment<3>(bin - 1).log();
    const double vertex = (logs[0] - logs[2]) / (2 * (logs[0] + logs[2] - 2 * logs[1]) - 1e-9);
    lines.push_back({(bin + vertex) / (2 * bins), share});
  }
}

// Some nodes' series, less the cycles that have been fitted to them.
class Remainder {
 public:
  Remainder(std::span<const double> values, int nodes, std::span<const int> some)
      : rest_(values.size() / nodes, some.size()), read_(rest_.rows(), rest_.cols()) {
    for (int step = 0; step < steps(); ++step) {
      for (int i = 0; i < rest_.cols(); ++i) {
        const double value = values[static_cast<size_t>(step) * nodes + some[i]];
        read_(step, i) = std::isnan(value) ? 0 : 1;
        rest_(step, i) = std::isnan(value) ? 0 : static_cast<float>(value);
      }
    }
  }

  int steps() const { return static_cast<int>(rest_.rows()); }
  const std::vector<double>& frequencies() const { return frequencies_; }

  // With the phase counted from step zero, where the record starts at `first_step`.
  std::complex<double> Amplitude(size_t cycle, int node, int64_t first_step) const {
    return std::complex<double>(amplitudes_[cycle](0, node), amplitudes_[cycle](1, node)) *
           std::polar(1.0, Angle(frequencies_[cycle], first_step + steps() / 2));
  }

  // The strongest first.
  std::vector<Line> Lines() const {
    const Eigen::VectorXf window =
        Eigen::ArrayXf::LinSpaced(steps(), 0, std::numbers::pi_v<float>).sin().square();
    Eigen::FFT<float> fft;
    std::vector<Line> lines;
    for (const auto series : rest_.colwise()) AppendLines(series.cwiseProduct(window), fft, lines);
    std::ranges::stable_sort(lines, std::greater(), &Line::share);
    return lines;
  }

  void Add(double frequency) {
    frequencies_.push_back(frequency);
    amplitudes_.emplace_back(Eigen::Matrix2Xf::Zero(2, rest_.cols()));
  }

  // Fits each cycle in turn to what the others leave.
  void Sweep(bool tunes) {
    for (size_t cycle = 0; cycle < frequencies_.size(); ++cycle) {
      Wave wave = WaveOf(frequencies_[cycle]);
      Refit(wave, amplitudes_[cycle]);
      if (!tunes) continue;
      frequencies_[cycle] += Detuning(wave, amplitudes_[cycle]);
      wave = WaveOf(frequencies_[cycle]) - wave;
      rest_ -= wave.lazyProduct(amplitudes_[cycle]).cwiseProduct(read_);
    }
  }

 private:
  // Time counts from the record's middle, so a change of frequency leaves the mean phase alone.
  Wave WaveOf(double frequency) const {
    Wave wave(steps(), 2);
    const std::complex<double> turn = std::polar(1.0, kTurn * frequency);
    std::complex<double> now = std::polar(1.0, Angle(frequency, -(steps() / 2)));
    for (int step = 0; step < steps(); ++step, now *= turn)
      wave.row(step) << static_cast<float>(now.real()), static_cast<float>(now.imag());
    return wave;
  }

  void Refit(const Wave& wave, Eigen::Matrix2Xf& amplitudes) {
    // In readings' worth. It keeps a sensor with a few readings from a wild amplitude.
    constexpr float kRidge = 5;
    for (int node = 0; node < rest_.cols(); ++node) {
      const Wave seen = wave.array().colwise() * read_.col(node).array();
      const Eigen::Matrix2f gram =
          seen.transpose().lazyProduct(seen) + kRidge * Eigen::Matrix2f::Identity();
      const Eigen::Vector2f move =
          gram.inverse() * (seen.transpose() * rest_.col(node) - kRidge * amplitudes.col(node));
      amplitudes.col(node) += move;
      rest_.col(node) -= seen * move;
    }
  }

  // One Gauss-Newton step, in which each sensor counts by its precision.
  double Detuning(const Wave& wave, const Eigen::Matrix2Xf& amplitudes) const {
    const Eigen::ArrayXf time = Eigen::ArrayXf::LinSpaced(steps(), -0.5, 0.5);
    double slope = 0;
    double curvature = 1e-30;
    for (int node = 0; node < rest_.cols(); ++node) {
      const Eigen::VectorXf change =
          time * read_.col(node).array() *
          (amplitudes(1, node) * wave.col(0) - amplitudes(0, node) * wave.col(1)).array();
      const double precision = 1 / (rest_.col(node).squaredNorm() + 1e-6);
      slope += precision * change.dot(rest_.col(node));
      curvature += precision * change.squaredNorm();
    }
    return std::clamp(slope / curvature / kTurn, -0.2, 0.2) / steps();
  }

  Eigen::MatrixXf rest_;  // Zero where nothing was read.
  Eigen::MatrixXf read_;
  std::vector<double> frequencies_;
  std::vector<Eigen::Matrix2Xf> amplitudes_;
};

// Returns whether it added any.
bool AddLines(Remainder& remainder) {
  const std::vector<Line> lines = remainder.Lines();
  const std::vector<double>& known = remainder.frequencies();
  const size_t before = known.size();
  if (before == 0 && (lines.empty() || lines[0].share < kLeastFirstShare)) return false;
  for (const Line& line : lines) {
    // In turns a record. A line that is not yet taken out hides its surroundings.
    bool apart = known.size() < kMostCycles;
    for (size_t i = 0; i < known.size(); ++i)
      apart =
          apart && std::abs(known[i] - line.frequency) * remainder.steps() > (i < before ? 0.8 : 3);
    if (apart) remainder.Add(line.frequency);
  }
  return known.size() > before;
}

}  // namespace

std::vector<float> Cycles::Waves(int64_t step) const {
  if (frequencies.empty()) return {};
  Eigen::Array<float, Eigen::Dynamic, 1, 0, 2 * kMostCycles> angles(2 * frequencies.size());
  for (Eigen::Index i = 0; const double frequency : frequencies) {
    const double angle = Angle(frequency, step);
    angles[i++] = static_cast<float>(angle + kTurn / 4);  // Its sine is the cosine.
    angles[i++] = static_cast<float>(angle);
  }
  std::vector<float> waves(angles.size());
  Eigen::ArrayXf::Map(waves.data(), angles.size()) = angles.sin();
  return waves;
}

double Cycles::At(std::span<const float> waves, int node) const {
  const int64_t size = std::ssize(waves);
  return Eigen::VectorXf::Map(waves.data(), size)
      .dot(Eigen::VectorXf::Map(amplitudes.data() + node * size, size));
}

Cycles FindCycles(std::span<const double> values, int nodes, int64_t first_step) {
  constexpr int kMostRounds = 5;
  constexpr int kSweeps = 3;
  constexpr int kFewestSteps = 128;
  if (std::ssize(values) / nodes < kFewestSteps) return {};
  Remainder searched(values, nodes, EveryNth(0, nodes, (nodes - 1) / kMostSearchedNodes + 1));
  for (int round = 0; round < kMostRounds && AddLines(searched); ++round) {
    for (int sweep = 0; sweep < 2; ++sweep) searched.Sweep(/*tunes=*/true);
  }
  Cycles cycles = {searched.frequencies()};
  if (cycles.frequencies.empty()) return {};
  Remainder all(values, nodes, EveryNth(0, nodes));
  for (const double frequency : cycles.frequencies) all.Add(frequency);
  for (int sweep = 0; sweep < kSweeps; ++sweep) all.Sweep(/*tunes=*/false);
  for (int node = 0; node < nodes; ++node) {
    for (size_t cycle = 0; cycle < cycles.frequencies.size(); ++cycle) {
      const std::complex<float> amplitude(all.Amplitude(cycle, node, first_step));
      cycles.amplitudes.insert(cycles.amplitudes.end(), {amplitude.real(), amplitude.imag()});
    }
  }
  return cycles;
}

}  // namespace stdgmrf
