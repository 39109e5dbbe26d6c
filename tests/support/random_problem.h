// Small seeded problems, with everything awkward that a real one may have.

#pragma once

#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include "core/model/architecture.h"

namespace stdgmrf {

struct ProblemShape {
  std::string name;
  ModelOptions options;
  int nodes = 9;
  int steps = 8;
  int covariates = 0;
  int composites = 0;
  bool separate_temporal_graph = false;
  uint32_t seed = 1;
  bool complete_graph = false;

  friend std::ostream& operator<<(std::ostream& out, const ProblemShape& shape) {
    return out << shape.name;
  }
};

// Every kind of layer and term, at several depths and orders, and on degenerate sizes.
std::vector<ProblemShape> AllShapes();

// A directed graph whose last node is isolated; readings with gaps, a silent step, a silent sensor
// and some stated sd; and parameters moved at random from their initial values.
struct RandomProblem {
  explicit RandomProblem(const ProblemShape& shape);

  ModelOptions options;
  std::unique_ptr<Network> network;
  Readings readings;
  Encoding encoding;
  std::unique_ptr<Architecture> architecture;
  Inputs inputs;
  std::vector<double> parameters;
};

// Standard normal.
std::vector<float> RandomFloats(size_t count, uint32_t seed);

}  // namespace stdgmrf
