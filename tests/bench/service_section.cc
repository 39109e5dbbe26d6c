// The benchmarks of the real server, over gRPC on loopback.

#include <algorithm>
#include <array>
#include <cstdio>
#include <thread>

#include "absl/time/clock.h"
#include "tests/bench/sections.h"
#include "tests/bench/served_workload.h"
#include "tests/support/processes.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

constexpr int kSensors = 250;
constexpr int kWindow = 400;

}  // namespace

void BenchmarkService(const BenchOptions& options) {
  constexpr int kNewSteps = 40;
  constexpr int kMonth = 720;
  const Workload work(kSensors, 10 * kWindow + 2 * kNewSteps + kMonth, {});
  const TempDirectory data;
  const ServerProcess server(data.path(), options.processor.ServerFlags());
  const Client client(server.grpc());
  std::puts("| what | measured |\n|---|---|");
  Must(client.CreateModel("other", ModelOf(work, kWindow)));
  const auto batches = BatchesOf(work.readings, 0, work.readings.steps, "other");
  const double ingest = Once([&] { SendAll(client, batches); });
  std::printf(
      "| durable ingest, one writer, batches of 1,000 | %.0f readings/s |\n",
      static_cast<double>(Must(client.GetModel("other")).status().reading_count()) / ingest);

  std::vector<double> times;
  const auto time_new_steps = [&](const std::string& id, int first, const char* what) {
    times.clear();
    for (int step = first; step < first + kNewSteps; ++step) {
      const auto batch = BatchesOf(work.readings, step, step + 1, id);
      times.push_back(Once([&] { SendAll(client, batch), AskSteps(client, id, step, step); }));
    }
    std::ranges::sort(times);
    std::printf("| %s | median %.0f ms; slowest of %d, %.0f ms |\n", what,
                1e3 * times[kNewSteps / 2], kNewSteps, 1e3 * times.back());
  };
  for (const auto& [id, window] : {std::pair("m", kWindow), {"long", 10 * kWindow}}) {
    Must(client.CreateModel(id, ModelOf(work, window)));
    SendAll(client, BatchesOf(work.readings, 0, window, id));
    Must(client.TrainModel(id));
    const std::string name = id;
    const int steps = window;
    const double cold = Once([&] { AskSteps(client, name, 0, steps - 1); });
    std::printf("| a cold solve, %d x %d | %.0f ms |\n", kSensors, window, 1e3 * cold);
    time_new_steps(name, window, "a new step, from its write to its answer");
  }
  const int month_later = 10 * kWindow + kNewSteps + kMonth;
  SendAll(client, BatchesOf(work.readings, month_later - kMonth, month_later, "long"));
  AskSteps(client, "long", month_later - 1, month_later - 1);
  time_new_steps("long", month_later, "the same, after a month without training");

  const int last = kWindow + kNewSteps - 1;
  const auto forecast = [&] { AskSteps(client, "m", last + 1, last + 24); };
  Must(SetWindow(client, kWindow / 4));
  AskSteps(client, "m", last, last);
  const auto old_range = [&] { AskSteps(client, "m", 0, 23); };
  const std::array first_times = {Once(forecast), Once(old_range)};
  std::printf("| a forecast, and then again | %.0f ms, %.1f ms |\n", 1e3 * first_times[0],
              1e3 * Once(forecast));
  SendAll(client, BatchesOf(work.readings, last + 1, last + 2, "m"));
  AskSteps(client, "m", last + 1, last + 1);
  std::printf("| an old range, and again after a new step | %.0f ms, %.1f ms |\n",
              1e3 * first_times[1], 1e3 * Once(old_range));

  std::atomic<bool> trained = false;
  const std::jthread trainer([&] {
    Must(client.TrainModel("other"));
    trained = true;
  });
  for (times.clear(); !trained; absl::SleepFor(absl::Milliseconds(2)))
    times.push_back(Once([&] { AskSteps(client, "m", last - 22, last + 1); }));
  std::ranges::sort(times);
  std::printf(
      "| one sensor's last 24 steps while another model trains | median %.2f ms, p99 %.2f ms, of "
      "%zu |\n",
      1e3 * times[times.size() / 2], 1e3 * times[times.size() * 99 / 100], times.size());
}

}  // namespace stdgmrf
