// The benchmarks. Each prints a Markdown table.

#pragma once

#include <string>
#include <vector>

#include "tests/bench/processor.h"

namespace stdgmrf {

struct BenchOptions {
  Processor processor;
  int most_sensors = 1'000'000;  // In the section `device`.
  std::string pattern_folder;    // Where that section leaves its networks, for torch_product.py.
  // For the section `ablation`: the real networks, and the rules if not all.
  std::vector<std::string> cases;
  std::vector<std::string> rules;
};

struct Section {
  std::string name;
  void (*run)(const BenchOptions&);
};

void BenchmarkDevice(const BenchOptions& options);
void BenchmarkScaling(const BenchOptions& options);
void BenchmarkHole(const BenchOptions& options);
void BenchmarkTraining(const BenchOptions& options);
void BenchmarkService(const BenchOptions& options);
void BenchmarkHealth(const BenchOptions& options);
void BenchmarkHost(const BenchOptions& options);
void BenchmarkAblation(const BenchOptions& options);
void BenchmarkReplicas(const BenchOptions& options);

// Those that need large libraries, a database or real networks. The GPU kit has none of them.
std::vector<Section> CheckoutSections();

// The time of one product with the posterior precision.
struct Workload;
double ProductSeconds(Backend& backend, const Workload& work);

}  // namespace stdgmrf
