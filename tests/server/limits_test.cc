// A server that is asked for more than it has.

#include <future>

#include "server/query/query.h"
#include "server/query/watch.h"
#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class LimitsTest : public ServiceTest {
 protected:
  static constexpr auto kExhausted = absl::StatusCode::kResourceExhausted;

  LimitsTest()
      : ServiceTest({.memory_bytes = 2 << 20, .running = 1, .waiting = 1}, {.open = {8, 2, 1, 1}},
                    201) {}

  void CreateSolved(const std::string& id) {
    Must(client_.CreateModel(id, Triangle("window_steps: 150 options { iterations: 2 }")));
    v1::WriteObservationsRequest batch = Batch(WaveRows(0, 150));
    batch.set_model(ModelName(id));
    Must(client_.WriteObservations(batch));
    Must(Ask(client_, "model: 'models/" + id + "'"));
  }

  void AwaitWaiting(int count) {
    while (compute_->gate().statistics(Priority::kQuery).waiting != count)
      std::this_thread::yield();
  }
};

TEST_F(LimitsTest, AModelThatCannotFitIsRefusedAndADefaultWindowShrinks) {
  EXPECT_TRUE(Fails(client_.CreateModel("m", Triangle("window_steps: 10000")), kExhausted,
                    "--memory-budget"));
  const v1::Model model = Must(client_.CreateModel("m", Triangle()));
  EXPECT_LT(model.window_steps(), 10'000);
  EXPECT_LE(model.status().estimated_bytes(), 2 << 20);
  for (int i = 1; i < 201; ++i) Must(client_.CreateModel("m" + std::to_string(i), Triangle()));
  EXPECT_TRUE(Fails(client_.CreateModel("more", Triangle()), kExhausted, "--max-models"));
}

TEST_F(LimitsTest, TheIdlestModelIsEvictedAndComesBack) {
  CreateSolved("m");
  const Answer before = Must(Query());
  for (int i = 0; i < 200 && Status().has_window(); ++i) {
    CreateSolved("other" + std::to_string(i));
  }
  EXPECT_FALSE(Status().has_window());
  EXPECT_TRUE(Must(client_.GetModel("other5")).status().has_window());
  EXPECT_EQ(Must(Query()).estimates[9].SerializeAsString(),
            before.estimates[9].SerializeAsString());
  EXPECT_TRUE(Status().has_window());
}

TEST_F(LimitsTest, FullQueuesRefuseAndADeadlineFreesItsPlace) {
  CreateSolved("m");
  auto blockers = TakeEveryPlace(Priority::kQuery);
  auto waiting = std::async([&] { return Query("horizon_steps: 1"); });
  AwaitWaiting(1);
  EXPECT_TRUE(Fails(client_.GetStencil("m", "a"), kExhausted, "--max-waiting-jobs"));
  EXPECT_TRUE(Query().ok()) << "a solved window needs no job";
  blockers.clear();
  Must(waiting.get());

  blockers = TakeEveryPlace(Priority::kQuery);
  const Client impatient(server_->address(), {.timeout = std::chrono::milliseconds(100)});
  EXPECT_TRUE(absl::IsDeadlineExceeded(Ask(impatient, "horizon_steps: 2").status()));
  AwaitWaiting(0);

  const auto stream = client_.StreamObservations();
  Must(stream->Send(Batch({})));
  Must(stream->AwaitAcknowledgement());
  EXPECT_TRUE(Fails(client_.WriteObservations(Batch({})), kExhausted, "--max-writes"));
  EXPECT_TRUE(client_.GetModel("m").ok());
}

TEST_F(LimitsTest, AReaderWhoSitsOnAnEvictedAnswerIsCutOff) {
  CreateSolved("m");
  for (const char* id : {"b", "c", "d", "e"}) CreateSolved(id);
  bool cut = false;
  const auto call = Must(compute_->admission().Open(CallKind::kCompute, OwnerOf("models/m"),
                                                    {.hang_up = [&] { cut = true; }}));
  const auto stall = [&] {
    const JobGate::Pass whole_budget = Must(compute_->gate().Enter({.bytes = 2 << 20}));
    Must(registry_->Find("models/m"))->snapshots.Evict();
    // The test's own time limit ends this if it never is.
    while (!cut) {
      registry_->Maintain();
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
    return false;
  };
  EXPECT_TRUE(absl::IsCancelled(
      QueryPosterior(*registry_, FromText<v1::QueryPosteriorRequest>("model: 'models/m'"), *call,
                     [&](const auto&) { return call->Send(1, stall); })));
  EXPECT_TRUE(Must(client_.GetModel("e")).status().has_window()) << "a small answer is spared";
}

TEST_F(LimitsTest, KrigingPlacesWaitsItsTurn) {
  CreateSolved("m");
  auto blockers = TakeEveryPlace(Priority::kQuery);
  const Client impatient(server_->address(), {.timeout = std::chrono::milliseconds(200)});
  EXPECT_TRUE(absl::IsDeadlineExceeded(Ask(impatient, "grid { columns: 9 rows: 9 }").status()));
  blockers.clear();
  AwaitWaiting(0);
  EXPECT_EQ(Must(Query("grid { columns: 9 rows: 9 }")).estimates.size(), 81);
}

TEST_F(LimitsTest, ARefreshThatAFullQueueRefusedIsTriedAgain) {
  CreateSolved("m");
  auto blockers = TakeEveryPlace(Priority::kQuery);
  auto waiting = std::async([&] { return client_.GetStencil("m", "a"); });
  AwaitWaiting(1);
  Write(WaveRows(150, 1));
  while (compute_->gate().statistics(Priority::kQuery).refused == 0) std::this_thread::yield();
  blockers.clear();
  Must(waiting.get());
  // A solve that was never retried would keep the test here until its deadline.
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  while (Status().window().data_revision() < 2 && std::chrono::steady_clock::now() < deadline)
    std::this_thread::yield();
  EXPECT_EQ(Status().window().data_revision(), 2);
}

// An evicted model is not kept current, so its watcher would wait for ever.
TEST_F(ServiceTest, AWatchThatOpensDuringAnEvictionKeepsItsModelCurrent) {
  CreateWithWave(5);
  SnapshotSource& snapshots = Must(registry_->Find("models/m"))->snapshots;
  const std::jthread evictor([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) snapshots.Evict();
  });
  const auto request = FromText<v1::WatchPosteriorRequest>("model: 'models/m'");
  for (int round = 0; round < 200'000; ++round) {
    const auto listener = std::make_shared<SnapshotSource::Listener>([] {});
    const Watch watch = Must(Watch::Open(*registry_, request, listener));
    ASSERT_FALSE(snapshots.evicted()) << round;
  }
}

TEST_F(ServiceTest, ADeadlineEndsASolveUnderWay) {
  CreateWithWave(40, "options { samples: 10000 always_iterate: true }");
  Must(Query());
  const int64_t finished = compute_->gate().statistics(Priority::kQuery).finished;
  const Client impatient(server_->address(), {.timeout = std::chrono::milliseconds(300)});
  EXPECT_TRUE(absl::IsDeadlineExceeded(Ask(impatient, "horizon_steps: 9000").status()));
  while (compute_->gate().statistics(Priority::kQuery).finished == finished)
    std::this_thread::yield();
  EXPECT_EQ(Must(registry_->Find("models/m"))->record->counters().solves, 1)
      << "the second ran to its end";
}

}  // namespace
}  // namespace stdgmrf
