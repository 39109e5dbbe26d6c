// The benchmarks against other solvers. The product's is always of the CPU, beside its roofline.

#include <cstdio>

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/chain.h"
#include "tests/bench/baselines.h"
#include "tests/bench/roofline.h"
#include "tests/bench/sections.h"

namespace stdgmrf {
namespace {

const ModelOptions kPlain = {.spatial_layers = 2, .plain = true, .iterations = 100};

void BenchmarkProduct(const BenchOptions& /*options*/) {
  const Roofline one = Roofline::Measure(1);
  const Roofline two = Roofline::Measure(2);
  std::puts(
      "| threads | multiply-adds, G/s | first-level loads, GB/s | second-level loads, GB/s | "
      "memory, GB/s |\n|---|---|---|---|---|");
  for (const auto& [threads, roof] : {std::pair(1, one), {2, two}}) {
    std::printf("| %d | %.0f | %.0f | %.0f | %.1f |\n", threads, roof.multiply_adds * 16e-9,
                roof.cache_loads * 64e-9, roof.outer_loads * 64e-9, roof.memory * 64e-9);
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
    const double ours = ProductSeconds(*MakeCpuBackend({.threads = 1}), work);
    // A sparse multiply-add loads a cell, and a quarter of a value and of an index. A dense one
    // shares its loads. The two passes sweep six fields between them.
    const auto count = static_cast<double>(sparse.Multiplications());
    const double bound =
        std::max({count / one.multiply_adds, plain ? 1.5 * count / one.cache_loads : 0,
                  6.0 * sensors * steps / one.memory});
    std::printf("| %s | %d x %d | %.2f | %.1f | %.1fx | %.0f%% | %.2fx |\n",
                plain ? "plain" : "default", sensors, steps, 1e3 * ours, 16e-9 * count / ours,
                kLanes * eigen / ours, 100 * bound / ours,
                ours / ProductSeconds(*MakeCpuBackend({.threads = 2}), work));
  }
}

void BenchmarkPosterior(const BenchOptions& options) {
  constexpr int kMostForKalman = 1000;
  std::puts(
      "| sensors x steps | method | seconds | mean error, sd | sd error in gaps | against the "
      "paper's recipe | CHOLMOD | Kalman |\n|---|---|---|---|---|---|---|---|");
  for (const auto& [sensors, steps] :
       {std::pair(12, 744), {43, 744}, {100, 400}, {250, 100}, {kMostForKalman, 24}}) {
    Workload work(sensors, steps, kPlain);
    work.Learn(*MakeCpuBackend());
    const auto backend = options.processor.NewBackend(/*threads=*/1);
    Posterior found;
    const double ours = Seconds([&] {
      found =
          SolvePosterior(*backend, *work.network, work.options, work.fit, work.readings).value();
    });
    const SparseModel sparse(*MakeCpuBackend(), work);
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

}  // namespace

std::vector<Section> CheckoutSections() {
  return {{"product", BenchmarkProduct},   {"posterior", BenchmarkPosterior},
          {"health", BenchmarkHealth},     {"host", BenchmarkHost},
          {"ablation", BenchmarkAblation}, {"replicas", BenchmarkReplicas}};
}

}  // namespace stdgmrf
