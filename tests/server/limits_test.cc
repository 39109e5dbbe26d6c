// A server that is asked for more than it has.

#include <future>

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
  JobGate::Pass blocker = Must(compute_->gate().Enter({}));
  auto waiting = std::async([&] { return Query("horizon_steps: 1"); });
  AwaitWaiting(1);
  EXPECT_TRUE(Fails(client_.GetStencil("m", "a"), kExhausted, "--max-waiting-jobs"));
  EXPECT_TRUE(Query().ok()) << "a solved window needs no job";
  blocker.reset();
  Must(waiting.get());

  blocker = Must(compute_->gate().Enter({}));
  const Client impatient(server_->address(), {.timeout = std::chrono::milliseconds(100)});
  EXPECT_TRUE(absl::IsDeadlineExceeded(Ask(impatient, "horizon_steps: 2").status()));
  AwaitWaiting(0);

  const auto stream = client_.StreamObservations();
  Must(stream->Send(Batch({})));
  Must(stream->AwaitAcknowledgement());
  EXPECT_TRUE(Fails(client_.WriteObservations(Batch({})), kExhausted, "--max-writes"));
  EXPECT_TRUE(client_.GetModel("m").ok());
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
