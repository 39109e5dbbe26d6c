// Counts the iterations of conjugate gradients across a wide hole, with and without coarse levels.

#include <cstdio>
#include <limits>

#include "core/solve/cg_smoother.h"
#include "tests/bench/sections.h"
#include "tests/bench/workload.h"
#include "tests/support/dark_town.h"

namespace stdgmrf {

void BenchmarkHole(const BenchOptions& options) {
  constexpr int kSteps = 8;
  std::puts(
      "| coupling | sensors | iterations | seconds | iterations by time lines alone | seconds |\n"
      "|---|---|---|---|---|---|");
  for (const double coupling : {0.93, 0.99}) {
    for (const int sensors : {1000, 10'000, 100'000}) {
      const DarkTown town(sensors, kSteps, coupling);
      const auto backend = options.processor.NewBackend();
      const DeviceInputs inputs(*backend, town.inputs);
      std::printf("| %.2f | %d |", coupling, sensors);
      for (const CgOptions& solving :
           {CgOptions(), {.iterations_before_coarse = std::numeric_limits<int>::max()}}) {
        CgReport report;
        const double seconds = Seconds([&] {
          CgSmoother solver(*backend, *town.architecture, kSteps);
          solver.Prepare(town.parameters, inputs);
          report = solver.SolveBatch({}, solving);
        });
        std::printf(" %d%s | %.2f |", report.iterations, report.converged() ? "" : ", unconverged",
                    seconds);
      }
      std::puts("");
    }
  }
}

}  // namespace stdgmrf
