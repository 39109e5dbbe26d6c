// Puts the same question to a server on the GPU and to one on the CPU, with the same parameters.

#pragma once

#include <string>
#include <vector>

#include "tests/support/processes.h"

namespace stdgmrf {

// Twice the solver's tolerance, with room for the sampled variances.
inline constexpr double kMostDifferenceInSd = 0.05;

// A server with a data directory of its own.
struct ScratchServer {
  explicit ScratchServer(const std::string& device) : process(data.path(), {"--device", device}) {}

  // Runs the client against it, and throws if that fails.
  void Run(const std::vector<std::string>& arguments) const;
  // Gives `other` the model, with its readings and parameters.
  void CopyTo(const ScratchServer& other, const std::string& id) const;
  int Failovers() const;

  TempDirectory data;
  ServerProcess process;
};

// Of every cell in a model's window.
struct WindowAnswer {
  static WindowAnswer Of(const ScratchServer& server, const std::string& id);

  std::vector<double> mean;
  std::vector<double> sd;
  std::string device;  // That solved it.
};

// The largest, of any mean or sd, in units of that cell's sd.
double DifferenceInSd(const WindowAnswer& found, const WindowAnswer& expected);

}  // namespace stdgmrf
