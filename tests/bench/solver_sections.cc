// The benchmarks of the core.

#include <malloc.h>

#include <cstdio>
#include <fstream>

#include "core/infer/chain.h"
#include "core/train/elbo_trainer.h"
#include "core/train/evaluation.h"
#include "core/train/memory_estimate.h"
#include "tests/bench/sections.h"
#include "tests/bench/workload.h"

namespace stdgmrf {
namespace {

double MebibytesOf(const std::string& field) {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word && word != field;) continue;
  status >> kibibytes;
  return kibibytes / 1024;
}

// The most resident memory that `work` adds.
double PeakMebibytes(const std::function<void()>& work) {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << 5;
  const double before = MebibytesOf("VmRSS:");
  work();
  return MebibytesOf("VmHWM:") - before;
}

}  // namespace

double ProductSeconds(Backend& backend, const Workload& work) {
  Workspace workspace(backend, *work.network, work.inputs.steps);
  PosteriorSystem system(workspace, *work.architecture);
  const DeviceInputs device_inputs(backend, work.inputs);
  system.Evaluate(work.parameters, device_inputs);
  FieldBuffer in = workspace.NewField();
  in.Upload(std::vector<float>(in.size(), 1));
  const FieldBuffer out = workspace.NewField();
  Program program;
  system.AppendProduct(program, in.field(), out.field());
  return SecondsOn(backend, [&] { backend.Run(program); });
}

void BenchmarkScaling(const BenchOptions& options) {
  std::puts(
      "| sensors | steps | graph, s | training, s | posterior, s | MiB | estimated MiB | CG "
      "iterations |\n|---|---|---|---|---|---|---|---|");
  for (const auto& [sensors, steps] :
       {std::pair(1000, 24), {1000, 240}, {1000, 2400}, {10'000, 24}, {100'000, 24}}) {
    const auto backend = options.processor.NewBackend();
    Workload work(sensors, steps, {.iterations = 100});
    const double graph = Seconds([&] { GraphFromPositions(work.positions).IgnoreError(); });
    const double training = Seconds([&] { work.Learn(*backend); });
    double seconds = 0;
    int iterations = 0;
    const double mebibytes = PeakMebibytes([&] {
      seconds = Seconds([&] {
        iterations = SolvePosterior(*backend, *work.network, work.options, work.fit, work.readings)
                         ->report.iterations;
      });
    });
    std::printf(
        "| %d | %d | %.2f | %.1f | %.2f | %.0f | %d | %d |\n", sensors, steps, graph, training,
        seconds, mebibytes,
        static_cast<int>(
            EstimateMemory(*work.network, work.options, work.readings.steps, 0).solving >> 20),
        iterations);
  }
}

void BenchmarkTraining(const BenchOptions& options) {
  const auto backend = options.processor.NewBackend();
  std::puts("| what | seconds | |\n|---|---|---|");
  for (const auto& [sensors, steps] : {std::pair(43, 744), {250, 400}}) {
    Workload work(sensors, steps, {});
    const double cold = Seconds(
        [&] { work.fit = Train(*backend, *work.network, work.options, work.readings).value(); });
    const double warm = Seconds([&] {
      Retrain(*backend, *work.network, work.options, work.readings, work.fit,
              work.readings.steps - 24)
          .value();
    });
    std::printf(
        "| cold training, %d x %d | %.2f | |\n| scheduled retraining, with its trial | %.2f | "
        "1/%.1f |\n",
        sensors, steps, cold, warm, cold / warm);
  }
  constexpr int kSteps = 100;
  Workload work(900, 20,
                {.temporal = TemporalKind::kAdvection,
                 .temporal_layers = 4,
                 .spatial_layers = 2,
                 .order = 1,
                 .plain = true,
                 .noise = 0.01,
                 .iterations = 1});
  // The paper's torus, with four neighbours.
  std::vector<Edge> edges;
  for (int node = 0; node < 900; ++node) {
    edges.push_back({node, (node + 30) % 900, 1, Point{0, 1}});
    edges.push_back({node, node - node % 30 + (node + 1) % 30, 1, Point{1, 0}});
  }
  work.network = std::make_unique<Network>(GraphFromEdges(900, edges, {}));
  work.Learn(*backend);
  ElboTrainer trainer(*backend, *work.architecture, work.inputs, work.options, 1);
  const auto run = [&] { trainer.Run({kSteps}, absl::OkStatus, work.parameters).IgnoreError(); };
  run();  // The first steps include a solve.
  std::printf("| one ELBO step, 900 x 20, 4 advection layers, 15 samples | %.4f | |\n",
              SecondsOn(*backend, run) / kSteps);
}

}  // namespace stdgmrf
