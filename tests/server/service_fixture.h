// The real service in this process, on real SQLite, reached through gRPC, with a clock to turn.
// STDGMRF_TEST_POSTGRES puts it on PostgreSQL instead.

#pragma once

#include <atomic>
#include <thread>

#include "server/rpc/rpc_server.h"
#include "server/store/postgres/postgres_database.h"
#include "server/store/sqlite/sqlite_database.h"
#include "tests/support/postgres_process.h"
#include "tests/support/requests.h"
#include "tests/support/temp_directory.h"

namespace stdgmrf {

class ServiceTest : public testing::Test {
 protected:
  explicit ServiceTest(const JobLimits& jobs = {}, const CallLimits& calls = {},
                       int most_models = Registry::kDefaultMostModels)
      : ServiceTest(ComputeOptions{.device = DeviceChoice::kCpu, .limits = jobs, .calls = calls},
                    most_models) {}
  ServiceTest(const ComputeOptions& compute, int most_models)
      : compute_(Must(Compute::Create(compute))),
        registry_(Must(Registry::Open(
            *store_, *compute_, [this] { return now_.load(); }, most_models))),
        server_(Must(RpcServer::Start("127.0.0.1:0", *registry_, metrics_))) {}
  ~ServiceTest() override { registry_->Close(); }

  v1::WriteObservationsResponse Write(const std::vector<v1::Observation>& rows) {
    return Must(client_.WriteObservations(Batch(rows)));
  }

  void CreateWithWave(int hours, const std::string& extra = "") {
    Must(client_.CreateModel("m", Triangle(extra)));
    Write(WaveRows(0, hours));
  }

  absl::StatusOr<Answer> Query(const std::string& fields = "") { return Ask(client_, fields); }
  v1::ModelStatus Status() { return Must(client_.GetModel("m")).status(); }

  // While these live, no other job of that priority can start.
  std::vector<JobGate::Pass> TakeEveryPlace(Priority priority) {
    std::vector<JobGate::Pass> passes(
        FairShare::AllowingOne(compute_->gate().limits().running).capacity());
    for (Owner owner = 0; JobGate::Pass & pass : passes)
      pass = Must(compute_->gate().Enter({.priority = priority, .owner = ++owner}));
    return passes;
  }

  // Turns the clock, and waits for whatever training that makes due.
  void Pass(int64_t seconds) {
    now_ += seconds * kMicrosPerSecond;
    registry_->Maintain();
    while (Status().training()) std::this_thread::yield();
  }

  TempDirectory directory_;
  // Later than the readings of the tests, which start in 1970.
  std::atomic<int64_t> now_ = 400'000 * kHour * kMicrosPerSecond;
  std::unique_ptr<Store> store_ =
      std::make_unique<Store>(Must(std::getenv("STDGMRF_TEST_POSTGRES") != nullptr
                                       ? OpenPostgres(PostgresProcess::Shared().NewDatabase())
                                       : OpenSqlite(directory_.path())));
  std::unique_ptr<Compute> compute_;
  std::unique_ptr<Registry> registry_;
  Metrics metrics_{*registry_, *compute_};
  std::unique_ptr<RpcServer> server_;
  Client client_{server_->address()};
};

}  // namespace stdgmrf
