// The benchmarks of real servers on a real PostgreSQL, all on this machine.

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <ctime>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "server/store/postgres/postgres_database.h"
#include "server/store/store.h"
#include "tests/bench/sections.h"
#include "tests/bench/served_workload.h"
#include "tests/support/postgres_process.h"
#include "tests/support/processes.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

double MedianSeconds(int count, const std::function<void(int)>& work) {
  std::vector<double> times(count);
  for (int round = 0; round < count; ++round) times[round] = Once([&] { work(round); });
  std::ranges::sort(times);
  return times[count / 2];
}

double CpuSeconds(const ServerProcess& server) {
  clockid_t clock = 0;
  timespec time = {};
  if (clock_getcpuclockid(server.pid(), &clock) != 0 || clock_gettime(clock, &time) != 0)
    throw std::runtime_error("cannot read the server's clock");
  return absl::ToDoubleSeconds(absl::DurationFromTimespec(time));
}

// With a shared store, one replica takes the writes and another the queries.
void MeasureOneModel(const char* store, const Workload& work, const ServerProcess& written,
                     const ServerProcess& asked) {
  constexpr int kWindow = 400;
  const Client writer(written.grpc());
  const Client reader(asked.grpc());
  for (const char* id : {"large", "left", "right", "m"})
    Must(writer.CreateModel(id, ModelOf(work, kWindow)));
  auto batches = BatchesOf(work.readings, 0, work.readings.steps, "large");
  const double ingest = Once([&] { SendAll(writer, batches); });
  const auto count = static_cast<double>(Must(reader.GetModel("large")).status().reading_count());
  const auto left = BatchesOf(work.readings, 0, work.readings.steps, "left");
  const auto right = BatchesOf(work.readings, 0, work.readings.steps, "right");
  const double pair = Once([&] {
    const std::jthread other([&] { SendAll(writer, left); });
    SendAll(reader, right);
  });
  for (auto& batch : batches) {
    for (v1::Observation& row : *batch.mutable_observations()) row.set_value(row.value() + 1);
  }
  const double replace = Once([&] { SendAll(writer, batches); });
  SendAll(writer, BatchesOf(work.readings, 0, kWindow, "m"));
  Must(reader.TrainModel("m"));
  AskSteps(reader, "m", 0, kWindow - 1);
  absl::SleepFor(absl::Seconds(2));
  const double query =
      MedianSeconds(2000, [&](int) { AskSteps(reader, "m", kWindow - 24, kWindow - 1); });
  const double step = MedianSeconds(40, [&](int round) {
    SendAll(writer, BatchesOf(work.readings, kWindow + round, kWindow + round + 1, "m"));
    AskSteps(reader, "m", kWindow + round, kWindow + round);
  });
  std::printf("| %s | %.0f | %.0f | %.0f | %.2f | %.0f |\n", store, count / ingest,
              2 * count / pair, count / replace, 1e3 * query, 1e3 * step);
}

void CompareStores() {
  const Workload work(250, 4000, {});
  const TempDirectory data;
  std::puts(
      "| store | new readings/s | from two writers | corrected readings/s | a solved query, ms | a "
      "new step, ms |\n|---|---|---|---|---|---|");
  {
    const ServerProcess single(data.path());
    MeasureOneModel("SQLite", work, single, single);
  }
  const std::string url = PostgresProcess::Shared().NewDatabase();
  MeasureOneModel("PostgreSQL", work, ServerProcess(data.path(), {"--store", url}),
                  ServerProcess(data.path(), {"--store", url}));
}

class ManyModels {
 public:
  static constexpr int kModels = 1000;

  ManyModels() {
    Must(writer_.CreateModel("0", ModelOf(work_, kSteps)));
    SendAll(writer_, BatchesOf(work_.readings, 0, kSteps, "0"));
    const double before = CpuSeconds(written_);
    Must(writer_.TrainModel("0"));
    std::printf("\nEach model has %d sensors and %d steps, and took %.1f CPU seconds to train.\n",
                work_.readings.sensors, kSteps, CpuSeconds(written_) - before);
    std::vector<v1::ModelPart> parts;
    Must(writer_.ExportModel(
        "0", [&](const auto& part) { return parts.push_back(part), absl::OkStatus(); }));
    for (int model = 1; model < kModels; ++model) {
      parts[0].set_model_id(absl::StrCat(model));
      size_t next = 0;
      Must(writer_.ImportModel([&](v1::ModelPart& part) {
        if (next == parts.size()) return false;
        return part = parts[next++], true;
      }));
    }
    std::printf("A reading takes %.0f bytes in the database.\n",
                static_cast<double>(RunSql(url_, "SELECT pg_total_relation_size('observations')")) /
                    static_cast<double>(RunSql(url_, "SELECT count(*) FROM observations")));
    // Otherwise it would solve every model after every write, and slow the others.
    written_.Stop(SIGTERM);
  }

  // A new replica is asked about this many models, and then every model gets a new step elsewhere.
  void MeasureReplica(int asked_models) {
    const ServerProcess replica(data_.path(), {"--store", url_, "--role=serve"});
    const Client client(replica.grpc());
    for (int model = 0; model < asked_models; ++model)
      AskSteps(client, absl::StrCat(model), next_step_ - 24, next_step_ - 1);
    const double solves = replica.Metric(kSolves);
    const double before = CpuSeconds(replica);
    WriteAStep();
    while (replica.Metric(kSolves) < solves + asked_models) absl::SleepFor(absl::Seconds(2));
    const double seconds = CpuSeconds(replica) - before;
    std::printf("| %d | %.0f | %.0f | %.0f | %.2f |\n", asked_models,
                replica.Metric("stdgmrf_models_loaded"),
                replica.Metric("process_resident_memory_bytes") / (1 << 20),
                replica.Metric(kSolves) - solves, seconds);
  }

  void MeasureTheDatabase() {
    const ServerProcess replica(data_.path(), {"--store", url_, "--role=serve"});
    const double listing = Once([&] { Must(Client(replica.grpc()).ListModels()); });
    std::printf("\nListing them all takes %.1f s on a replica that holds none.\n", listing);
    std::printf("The store takes %.0f writes of one step a second, from %d threads.\n",
                kModels / WriteAStep(), kThreads);
  }

 private:
  static constexpr int kSteps = 168;
  static constexpr int kThreads = 4;
  static constexpr const char* kSolves = "stdgmrf_jobs_total{priority=\"query\"}";

  // Straight into the store, as another replica would. Returns the seconds that it took.
  double WriteAStep() {
    const int step = next_step_++;
    std::vector<StoredObservation> rows;
    for (int node = 0; node < work_.readings.sensors; ++node) {
      const double value = work_.readings.value[work_.readings.Index(step, node)];
      if (!std::isnan(value)) rows.push_back({{0}, step * kHour * 1'000'000, node, value});
    }
    const std::vector<ModelEntry> models = Must(store_->ListModels());
    return Once([&] {
      std::atomic<size_t> next = 0;
      std::vector<std::jthread> threads(kThreads);
      for (std::jthread& thread : threads) {
        thread = std::jthread([&] {
          for (size_t model = 0; (model = next++) < models.size();)
            Must(store_->Write(models[model].key, {}, rows));
        });
      }
    });
  }

  const Workload work_{20, kSteps + 10, {}};
  const TempDirectory data_;
  const std::string url_ = PostgresProcess::Shared().NewDatabase();
  const std::unique_ptr<Store> store_ = std::make_unique<Store>(Must(OpenPostgres(url_)));
  ServerProcess written_{data_.path(), {"--store", url_}};
  const Client writer_{written_.grpc()};
  int next_step_ = kSteps;
};

}  // namespace

void BenchmarkReplicas(const BenchOptions& /*options*/) {
  CompareStores();
  ManyModels many;
  std::puts(
      "\n| models asked about, of 1,000 | loaded | resident MiB | solves | CPU s "
      "|\n|---|---|---|---|---|");
  for (const int asked : {0, 10, 100, ManyModels::kModels}) many.MeasureReplica(asked);
  many.MeasureTheDatabase();
}

}  // namespace stdgmrf
