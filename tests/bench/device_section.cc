// Times the default model's three kinds of work on a device, beside all of the host's cores.

#include <cstdio>
#include <fstream>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "core/train/likelihood_trainer.h"
#include "tests/bench/sections.h"
#include "tests/bench/workload.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

struct Timings {
  double product = 0;
  double posterior = 0;
  double training_step = 0;
  int iterations = 0;  // Of the posterior's conjugate gradients.
};

// In bytes a second, read and written. The arrays are far larger than any cache.
double CopyBandwidth(Backend& backend) {
  constexpr size_t kBytes = size_t{512} << 20;
  const Buffer<char> from(backend, kBytes);
  Buffer<char> to(backend, kBytes);
  return 2.0 * kBytes / SecondsOn(backend, [&] { to.CopyFrom(from); });
}

// The mean of some steps, after those that set everything up. They are as wide as the back end
// likes.
double TrainingStepSeconds(Backend& backend, const Workload& work) {
  constexpr int kSteps = 8;
  const HistoryCut cut =
      CutHistory(work.network->nodes(), work.inputs.steps, work.options, 0, backend.RowsAtOnce());
  LikelihoodTrainer trainer(backend, *work.architecture,
                            work.inputs.Stretch(0, cut.Start(cut.strands - 1) + cut.length));
  std::vector<double> parameters = work.parameters;
  const auto run = [&] { Must(trainer.Run({kSteps}, absl::OkStatus, parameters)); };
  run();
  return SecondsOn(backend, run) / kSteps;
}

Timings TimeOn(Backend& backend, const Workload& work) {
  Timings timings = {.product = ProductSeconds(backend, work),
                     .training_step = TrainingStepSeconds(backend, work)};
  timings.posterior = SecondsOn(backend, [&] {
    const DeviceInputs inputs(backend, work.inputs);
    CgSmoother solver(backend, *work.architecture, work.inputs.steps);
    solver.Prepare(work.parameters, inputs);
    const CgReport report = Must(solver.SolveMoments(kSampleLanes, 0, {})).report;
    if (!report.converged()) throw std::runtime_error("a solve did not converge");
    timings.iterations = report.iterations;
  });
  return timings;
}

// As 32-bit integers: the steps, the rows, where each row begins, and the columns.
void WritePattern(const Workload& work, const std::string& folder) {
  const Pattern& pattern = work.network->spatial().pattern;
  std::ofstream file(absl::StrFormat("%s/%d.pattern", folder, pattern.rows()), std::ios::binary);
  for (const std::vector<int>& part :
       {std::vector{work.inputs.steps, pattern.rows()}, pattern.row_begin, pattern.column})
    file.write(reinterpret_cast<const char*>(part.data()),
               std::ssize(part) * std::streamsize{sizeof(int)});
}

}  // namespace

void BenchmarkDevice(const BenchOptions& options) {
  const auto device = options.processor.NewBackend();
  const auto host = Processor().NewBackend();
  const double bandwidth = CopyBandwidth(*device);
  std::printf("The device is %s, and copies %.0f GB/s. The host is %s.\n\n", device->name().c_str(),
              1e-9 * bandwidth, host->name().c_str());
  std::puts(
      "| sensors x steps | product, ms | speed-up | of the copy rate | posterior, s | speed-up | "
      "CG "
      "iterations | training step, ms | speed-up |\n|---|---|---|---|---|---|---|---|---|");
  std::string figures = absl::StrFormat(
      "figure: a copy moves %.0f GB/s; in brackets are speed-ups over the host's cores\n",
      1e-9 * bandwidth);
  for (const auto& [sensors, steps] :
       {std::pair(100, 2000), {1000, 240}, {10'000, 64}, {100'000, 16}, {1'000'000, 4}}) {
    if (sensors > options.most_sensors) break;
    Workload work(sensors, steps, {});
    work.Initialise();
    if (!options.pattern_folder.empty()) WritePattern(work, options.pattern_folder);
    const Timings found = TimeOn(*device, work);
    const Timings on_host = options.processor.is_gpu() ? TimeOn(*host, work) : found;
    // At best, the product's two passes sweep six fields between them.
    const double least_bytes = 6.0 * sensors * steps * kLanes * sizeof(float);
    std::printf("| %d x %d | %.3f | %.1fx | %.0f%% | %.3f | %.1fx | %d | %.1f | %.1fx |\n", sensors,
                steps, 1e3 * found.product, on_host.product / found.product,
                100 * least_bytes / found.product / bandwidth, found.posterior,
                on_host.posterior / found.posterior, found.iterations, 1e3 * found.training_step,
                on_host.training_step / found.training_step);
    absl::StrAppendFormat(
        &figures,
        "figure: %7d x %-4d product %.3f ms (%.1f), posterior %.3f s (%.1f), step %.1f ms (%.1f)\n",
        sensors, steps, 1e3 * found.product, on_host.product / found.product, found.posterior,
        on_host.posterior / found.posterior, 1e3 * found.training_step,
        on_host.training_step / found.training_step);
  }
  // For the last table of the GPU kit's check.
  if (!options.pattern_folder.empty()) std::printf("\n%s", figures.c_str());
}

}  // namespace stdgmrf
