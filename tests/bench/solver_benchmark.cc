// The hot operations on a triangulated network of the given sensors and steps, on the CPU and,
// where there is one, on the GPU.

#include <benchmark/benchmark.h>

#include <cmath>
#include <random>

#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"
#include "core/learn/elbo_trainer.h"
#include "core/learn/likelihood_trainer.h"

namespace stdgmrf {
namespace {

// A jittered square of sensors, read with a fifth missing, under the plain diffusion model.
struct Workload {
  Workload(int side, int steps) {
    std::mt19937 random(1);
    std::normal_distribution<double> noise(0, 0.2);
    Positions positions;
    for (int x = 0; x < side; ++x) {
      for (int y = 0; y < side; ++y)
        positions.points.push_back({x + noise(random), y + noise(random)});
    }
    network = std::make_unique<Network>(GraphFromPositions(positions).value());
    network->spectrum();
    Readings readings(0, steps, network->nodes());
    for (int step = 0; step < steps; ++step) {
      for (int node = 0; node < network->nodes(); ++node) {
        if (random() % 5 == 0) continue;
        readings.value[readings.Index(step, node)] =
            std::sin(0.3 * (positions.points[node].x - step)) + noise(random);
      }
    }
    const Encoding encoding = ChooseEncoding(*network, options, readings).value();
    architecture = std::make_unique<Architecture>(*network, options, encoding);
    inputs = Encode(*network, options, encoding, readings);
    parameters = architecture->layout().Initial();
  }

  ModelOptions options = {.plain = true};
  std::unique_ptr<Network> network;
  std::unique_ptr<Architecture> architecture;
  Inputs inputs;
  std::vector<double> parameters;
};

constexpr int kRepeats = 10;

void CgIterations(benchmark::State& state, Backend& backend, Workload& work) {
  const Evidence evidence(backend, work.inputs);
  PosteriorSolver solver(backend, *work.architecture, work.inputs.steps);
  solver.Prepare(work.parameters, evidence);
  const Buffer<float> fence(backend, 1);
  while (state.KeepRunningBatch(kRepeats)) {
    solver.cg().solution().Zero();
    solver.cg().Advance({.signs_only = true}, kRepeats - 1);  // Starting costs about one iteration.
    fence.Download();
  }
}

void WholePosterior(benchmark::State& state, Backend& backend, Workload& work) {
  while (state.KeepRunning()) {
    const Evidence evidence(backend, work.inputs);
    PosteriorSolver solver(backend, *work.architecture, work.inputs.steps);
    solver.Prepare(work.parameters, evidence);
    state.counters["cg_iterations"] =
        solver.SolveMoments(work.options.samples, 0, {}).value().report.iterations;
  }
}

void TrainingSteps(benchmark::State& state, Trainer&& trainer, Workload& work) {
  const auto run = [&](int steps) {
    if (!trainer.Run({steps}, absl::OkStatus, work.parameters).ok())
      state.SkipWithError("training failed");
  };
  run(kRepeats);  // The first steps start cold.
  while (state.KeepRunningBatch(kRepeats)) run(kRepeats);
}

void LikelihoodStep(benchmark::State& state, Backend& backend, Workload& work) {
  TrainingSteps(
      state, LikelihoodTrainer(backend, *work.architecture, work.inputs, 0, /*one_stretch=*/true),
      work);
}

void ElboStep(benchmark::State& state, Backend& backend, Workload& work) {
  TrainingSteps(state, ElboTrainer(backend, *work.architecture, work.inputs, work.options, 1),
                work);
}

// `device` is null for the CPU.
void RegisterAll(Device* device) {
  for (const auto& own : {std::pair("cg_iteration", &CgIterations),
                          {"posterior", &WholePosterior},
                          {"likelihood_step", &LikelihoodStep},
                          {"elbo_step", &ElboStep}}) {
    const auto run = [device, operation = own.second](benchmark::State& state) {
      Workload work(static_cast<int>(std::sqrt(state.range(0))), static_cast<int>(state.range(1)));
      operation(state, *(device != nullptr ? MakeDeviceBackend(*device) : MakeCpuBackend()), work);
    };
    const std::string name = std::string(device != nullptr ? "cuda/" : "cpu/") + own.first;
    benchmark::RegisterBenchmark(name.c_str(), run)
        ->ArgNames({"sensors", "steps"})
        ->Args({49, 744})
        ->Args({900, 20})
        ->Args({10'000, 24})
        ->UseRealTime()
        ->Unit(benchmark::kMillisecond);
  }
}

}  // namespace
}  // namespace stdgmrf

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  stdgmrf::RegisterAll(nullptr);
  const auto device = stdgmrf::OpenCudaDevice();
  if (device.ok()) stdgmrf::RegisterAll(device->get());
  benchmark::AddCustomContext(
      "gpu", device.ok() ? (*device)->name() : std::string(device.status().message()));
  benchmark::RunSpecifiedBenchmarks();
}
