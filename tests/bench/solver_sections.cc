// The benchmarks of the core.

#include <malloc.h>

#include <cstdio>
#include <fstream>

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/posterior.h"
#include "core/learn/elbo_trainer.h"
#include "core/learn/evaluation.h"
#include "core/learn/memory_estimate.h"
#include "tests/bench/baselines.h"
#include "tests/bench/roofline.h"
#include "tests/bench/sections.h"

namespace stdgmrf {
namespace {

const ModelOptions kPlain = {.spatial_layers = 2, .plain = true, .iterations = 100};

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

double ProductSeconds(const Workload& work, int threads) {
  const auto backend = MakeCpuBackend({.threads = threads});
  Workspace workspace(*backend, *work.network, work.inputs.steps);
  PosteriorSystem system(workspace, *work.architecture);
  const DeviceInputs device_inputs(*backend, work.inputs);
  system.Evaluate(work.parameters, device_inputs);
  FieldBuffer in = workspace.NewField();
  in.Upload(std::vector<float>(in.size(), 1));
  const FieldBuffer out = workspace.NewField();
  Program program;
  system.AppendProduct(program, in.field(), out.field());
  return Seconds([&] { backend->Run(program); });
}

}  // namespace

void BenchmarkProduct() {
  const Roofline one = Roofline::Measure(1);
  const Roofline two = Roofline::Measure(2);
  std::puts(
      "| threads | multiply-adds, G/s | first-level loads, GB/s | second-level loads, GB/s | "
      "memory, GB/s |\n|---|---|---|---|---|");
  for (const auto& [threads, own] : {std::pair(1, one), {2, two}}) {
    std::printf("| %d | %.0f | %.0f | %.0f | %.1f |\n", threads, own.multiply_adds * 16e-9,
                own.cache_loads * 64e-9, own.outer_loads * 64e-9, own.memory * 64e-9);
  }
  std::puts(
      "\n| model | sensors x steps | ms for 16 lanes | G multiply-adds/s | against Eigen | of the "
      "roofline | on two cores |\n|---|---|---|---|---|---|---|");
  for (const auto& [sensors, steps, plain] :
       {std::tuple(43, 744, false), {250, 100, true}, {900, 20, true}, {10'000, 24, true}}) {
    Workload work(sensors, steps,
                  {.spatial_layers = plain ? 2 : 1, .plain = plain, .iterations = 5});
    const auto backend = MakeCpuBackend();
    work.Learn(*backend);
    const SparseModel sparse(*backend, work);
    const Eigen::VectorXd in = Eigen::VectorXd::Ones(int64_t{sensors} * steps);
    Eigen::VectorXd out;
    const double eigen = Seconds([&] { sparse.Multiply(in, out); });
    const double ours = ProductSeconds(work, 1);
    // A sparse multiply-add loads a cell, and a quarter of a value and of an index. A dense one
    // shares its loads. The two passes sweep six fields between them.
    const auto count = static_cast<double>(sparse.Multiplications());
    const double bound =
        std::max({count / one.multiply_adds, plain ? 1.5 * count / one.cache_loads : 0,
                  6.0 * sensors * steps / one.memory});
    std::printf("| %s | %d x %d | %.2f | %.1f | %.1fx | %.0f%% | %.2fx |\n",
                plain ? "plain" : "default", sensors, steps, 1e3 * ours, 16e-9 * count / ours,
                kLanes * eigen / ours, 100 * bound / ours, ours / ProductSeconds(work, 2));
  }
}

void BenchmarkPosterior() {
  constexpr int kMostForKalman = 1000;
  std::puts(
      "| sensors x steps | method | seconds | mean error, sd | sd error in gaps | against the "
      "paper's recipe | CHOLMOD | Kalman |\n|---|---|---|---|---|---|---|---|");
  for (const auto& [sensors, steps] :
       {std::pair(12, 744), {43, 744}, {100, 400}, {250, 100}, {kMostForKalman, 24}}) {
    Workload work(sensors, steps, kPlain);
    work.Learn(*MakeCpuBackend());
    const auto backend = MakeCpuBackend({.threads = 1});
    Posterior found;
    const double ours = Seconds([&] {
      found =
          SolvePosterior(*backend, *work.network, work.options, work.fit, work.readings).value();
    });
    const SparseModel sparse(*backend, work);
    ExactMoments exact;
    ExactMoments sampled;
    const double kalman = Seconds([&] { exact = sparse.ByKalmanSmoother(); });
    const double cholmod = Seconds([&] { sampled = sparse.ByCholmod(); });
    double worst = 0;
    double squares = 0;
    double gaps = 0;
    for (int cell = 0; cell < exact.mean.size(); ++cell) {
      const double sd = std::sqrt(exact.variance[cell]);
      if (std::abs(sampled.mean[cell] - exact.mean[cell]) > 1e-6 * sd)
        throw std::runtime_error("the baselines disagree");
      worst = std::max(worst, std::abs(found.moments.mean[cell] - exact.mean[cell]) / sd);
      if (work.inputs.readings[cell].present()) continue;
      squares += std::pow(std::sqrt(double{found.moments.variance[cell]}) / sd - 1, 2);
      ++gaps;
    }
    std::printf("| %d x %d | %s | %.4f | %.4f | %.1f%% | %.0fx | %.1fx | %.2fx |\n", sensors, steps,
                found.samples == 0 ? "banded" : "CG", ours, worst, 100 * std::sqrt(squares / gaps),
                sparse.TimeThePapersRecipe(exact, 20) / ours, cholmod / ours, kalman / ours);
  }
}

void BenchmarkScaling() {
  std::puts(
      "| sensors | steps | graph, s | training, s | posterior, s | MiB | estimated MiB | CG "
      "iterations |\n|---|---|---|---|---|---|---|---|");
  for (const auto& [sensors, steps] :
       {std::pair(1000, 24), {1000, 240}, {1000, 2400}, {10'000, 24}, {100'000, 24}}) {
    const auto backend = MakeCpuBackend();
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

void BenchmarkTraining() {
  const auto backend = MakeCpuBackend();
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
              Seconds(run) / kSteps);
}

}  // namespace stdgmrf
