// What the benchmarks run on, and how they time it.

#pragma once

#include <functional>
#include <memory>

#include "core/model/architecture.h"
#include "core/train/train.h"

namespace stdgmrf {

// A jittered lattice under drifting waves and local disturbances, read with noise. About a tenth of
// the readings are lost, in outages that last ten steps on average.
struct Workload {
  Workload(int sensors, int steps, const ModelOptions& own_options);

  // Learns from the last steps, and sets the rest of the members.
  void Learn(Backend& backend);
  // Sets them as they are before any training, which would take long on the largest networks.
  void Initialise();

  ModelOptions options;
  Positions positions;
  std::unique_ptr<Network> network;
  Readings readings;

  Fit fit;
  std::unique_ptr<Architecture> architecture;
  std::vector<double> parameters;
  Inputs inputs;
};

// The least of as many runs as fit in about half a second, and of at least one.
double Seconds(const std::function<void()>& work);

}  // namespace stdgmrf
