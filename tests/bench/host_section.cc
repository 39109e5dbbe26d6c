// Counts how much of a training stays on the host when a device runs the kernels. That caps what
// any GPU can gain. The device is the emulated one, so this needs none.

#include <cstdio>
#include <ctime>

#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"
#include "core/backend/host_threads.h"
#include "core/train/likelihood_trainer.h"
#include "tests/bench/sections.h"
#include "tests/bench/workload.h"
#include "tests/support/emulated_device.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

double ProcessorSeconds(const std::function<void()>& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

void PrintHostShare(const Workload& work, const char* what,
                    const std::function<void(Backend&)>& job) {
  const double on_cpu = ProcessorSeconds([&] { job(*MakeCpuBackend({.threads = 1})); });
  EmulatedDevice device(size_t{64} << 30);
  device.vectorises = true;
  const double in_all = ProcessorSeconds([&] { job(*MakeDeviceBackend(device)); });
  const double on_host = in_all - device.busy_seconds;
  std::printf("| %d x %d | %s | %.2f | %.1f | %.1f%% | %.1f | %.1f%% | %d | %d |\n",
              work.readings.sensors, work.readings.steps, what, on_host, in_all,
              100 * on_host / in_all, on_cpu, 100 * on_host / on_cpu,
              static_cast<int>(device.submissions), static_cast<int>(device.waits));
}

}  // namespace

void BenchmarkHost(const BenchOptions& /*options*/) {
  const HostThreads alone(1);
  std::puts(
      "| sensors x steps | what | host, s | the same work on a CPU, s | share | the CPU's own way, "
      "s | share | "
      "launches | waits |\n|---|---|---|---|---|---|---|---|---|");
  for (const auto& [sensors, steps] : {std::pair(200, 2000), {10'000, 24}}) {
    Workload work(sensors, steps, {});
    work.Initialise();
    work.network->spectrum();  // It is worked out once for a network, by whatever runs first.
    PrintHostShare(work, "250 steps", [&](Backend& backend) {
      std::vector<double> parameters = work.parameters;
      Must(LikelihoodTrainer(backend, *work.architecture, work.inputs)
               .Run({250}, absl::OkStatus, parameters));
    });
    PrintHostShare(work, "a whole training", [&](Backend& backend) {
      work.fit = Must(Train(backend, *work.network, work.options, work.readings));
    });
    PrintHostShare(work, "an answer", [&](Backend& backend) {
      Must(SolvePosterior(backend, *work.network, work.options, work.fit, work.readings));
    });
  }
}

}  // namespace stdgmrf
