#include "tests/bench/workload.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <random>

#include "core/infer/defaults.h"

namespace stdgmrf {

Workload::Workload(int sensors, int steps, const ModelOptions& own_options)
    : options(own_options), readings(0, steps, sensors) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const int side = static_cast<int>(std::ceil(std::sqrt(sensors)));
  for (int node = 0; node < sensors; ++node) {
    const int row = node / side;
    positions.points.push_back({node % side + 0.2 * normal(random), row + 0.2 * normal(random)});
  }
  network = std::make_unique<Network>(
      GraphFromPositions(positions, {.nearest = DefaultNearestNeighbours(sensors, options)})
          .value());

  struct Wave {
    Point number;
    double amplitude;
  };
  std::vector<Wave> waves(16);
  for (Wave& wave : waves) wave = {{0.3 * normal(random), 0.3 * normal(random)}, normal(random)};
  std::vector<double> local(sensors);
  std::vector<bool> silent(sensors);
  for (int step = 0; step < steps; ++step) {
    for (Wave& wave : waves) wave.amplitude = 0.95 * wave.amplitude + 0.31 * normal(random);
    for (int node = 0; node < sensors; ++node) {
      local[node] = 0.7 * local[node] + 0.3 * normal(random);
      silent[node] =
          step > 0 && silent[node] ? random() % 10 > 0 : random() % (step == 0 ? 10 : 90) == 0;
      if (silent[node]) continue;
      const auto [x, y] = positions.points[node];
      double value = local[node] + 0.15 * normal(random);
      for (const Wave& wave : waves)
        value += wave.amplitude * std::sin(wave.number.x * (x + 9) + wave.number.y * (y + 40));
      readings.value[readings.Index(step, node)] = value;
    }
  }
}

void Workload::Learn(Backend& backend) {
  const int steps = std::clamp(40'000 / readings.sensors, 8, std::max(readings.steps, 8));
  fit = Train(backend, *network, options, readings.Last(std::min(steps, readings.steps))).value();
  architecture = std::make_unique<Architecture>(*network, options, fit.encoding);
  parameters = architecture->layout().Flatten(fit.parameters).value();
  inputs = Encode(*network, options, fit.encoding, readings);
}

void Workload::Initialise() {
  fit.encoding = ChooseEncoding(*network, options, readings).value();
  architecture = std::make_unique<Architecture>(*network, options, fit.encoding);
  parameters = architecture->layout().Initial();
  inputs = Encode(*network, options, fit.encoding, readings);
}

double Seconds(const std::function<void()>& work) {
  double least = HUGE_VAL;
  for (double total = 0; total < 0.5;) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const double elapsed =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    least = std::min(least, elapsed);
    total += elapsed;
  }
  return least;
}

}  // namespace stdgmrf
