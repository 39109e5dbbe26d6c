// A live model: its window, its watchers and its sensors.

#include "server/query/watch.h"
#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

TEST_F(ServiceTest, TheWindowIsSolvedWithoutBeingAskedAndABurstSharesASolve) {
  CreateWithWave(30);
  Must(Query());
  const std::shared_ptr<ServedModel> model = Must(registry_->Find("models/m"));
  auto blockers = TakeEveryPlace(Priority::kQuery);
  for (int hour = 49; hour >= 30; --hour) Write(WaveRows(hour, 1));
  now_ += 7 * kMicrosPerSecond;
  const Answer stale = Must(Query("allow_stale: true"));
  EXPECT_EQ(stale.estimates.size(), 90);
  EXPECT_TRUE(stale.parts[0].stale());
  EXPECT_EQ(stale.parts[0].age().seconds(), 7);
  EXPECT_EQ(stale.parts[0].data_revision(), 1);
  EXPECT_THAT(metrics_.Scrape(), testing::HasSubstr("stdgmrf_staleness_seconds{model=\"m\"} 7\n"));

  blockers.clear();
  while (Status().window().data_revision() < 21) std::this_thread::yield();
  EXPECT_LE(model->record->counters().solves, 3);
  const Answer fresh = Must(Query("allow_stale: true"));
  EXPECT_EQ(fresh.estimates.size(), 150);
  EXPECT_FALSE(fresh.parts[0].stale());
}

TEST_F(ServiceTest, AWatcherGetsEachNewStepUntilTheModelGoes) {
  CreateWithWave(30);
  Must(client_.TrainModel("m"));
  int hour = 29;
  const auto request =
      FromText<v1::WatchPosteriorRequest>("model: 'models/m' sensors: 'b' steps: 2");
  const absl::Status ended =
      client_.WatchPosterior(request, [&](const v1::WatchPosteriorResponse& update) {
        EXPECT_TRUE(update.last());
        EXPECT_EQ(update.part().estimates_size(), 2);
        EXPECT_EQ(update.part().estimates(1).time().seconds(), hour * kHour);
        EXPECT_NEAR(update.part().estimates(1).mean(), Wave(hour), 0.6);
        if (++hour == 33) return client_.DeleteModel("m");
        Write({Reading("a", hour * kHour, Wave(hour)), Reading("c", hour * kHour, Wave(hour))});
        return absl::OkStatus();
      });
  EXPECT_TRUE(Fails(ended, absl::StatusCode::kNotFound, "deleted"));
  EXPECT_EQ(hour, 33);
  EXPECT_TRUE(
      Fails(client_.WatchPosterior(request, nullptr), absl::StatusCode::kNotFound, "no model"));
}

TEST_F(ServiceTest, AWatchsFirstUpdateHasEveryChangeMadeBeforeItOpened) {
  CreateWithWave(30);
  Must(client_.TrainModel("m"));
  const auto listener = std::make_shared<SnapshotSource::Listener>([] {});
  const auto open = [&](int horizon) {
    auto request = FromText<v1::WatchPosteriorRequest>("model: 'models/m'");
    request.set_horizon_steps(horizon);
    return Must(Watch::Open(*registry_, request, listener));
  };
  const auto revision_of_next = [](Watch& watch) {
    std::optional<v1::WatchPosteriorResponse> update;
    while (!(update = Must(watch.Next()))) std::this_thread::yield();
    return update->part().data_revision();
  };
  int revision = 1;
  for (const int horizon : {0, 2}) {
    Watch earlier = open(horizon);
    EXPECT_EQ(revision_of_next(earlier), revision);
    auto blockers = TakeEveryPlace(Priority::kQuery);
    Write(WaveRows(29 + revision++, 1));
    Watch later = open(horizon);
    ASSERT_FALSE(Must(later.Next())) << horizon;
    blockers.clear();
    EXPECT_EQ(revision_of_next(later), revision);
  }
}

TEST_F(ServiceTest, AWatcherThatDoesNotReadBlocksNobodyAndSkipsAhead) {
  constexpr int kWrites = 40;
  CreateWithWave(2000);
  Must(client_.TrainModel("m"));
  const Client watcher(server_->address());
  int updates = 0;
  const auto request = FromText<v1::WatchPosteriorRequest>("model: 'models/m' steps: 2000");
  const absl::Status ended =
      watcher.WatchPosterior(request, [&](const v1::WatchPosteriorResponse& update) {
        // While this runs nothing is read, and far more is due than the buffers hold.
        for (int i = 0; updates == 0 && update.last() && i < kWrites; ++i) {
          Write(WaveRows(2000 + i, 1));
          EXPECT_EQ(Must(Query("sensors: 'a'")).estimates.size(), 2001 + i);
        }
        updates += update.last() ? 1 : 0;
        return update.part().data_revision() == kWrites + 1 ? absl::AbortedError("")
                                                            : absl::OkStatus();
      });
  EXPECT_TRUE(absl::IsAborted(ended));
  EXPECT_LT(updates, kWrites);
}

TEST_F(ServiceTest, AReadingFrom1970Or2099ChangesNoEstimate) {
  constexpr int64_t kToday = 499'000;
  now_ = (kToday + 40) * kHour * kMicrosPerSecond;
  Must(client_.CreateModel("m", Triangle()));
  const v1::Observation far = Reading("a", 4'070'908'800, 10);
  EXPECT_EQ(Write({far}).rejections(0).code(), static_cast<int>(absl::StatusCode::kOutOfRange));
  Write(WaveRows(kToday, 40));
  const Answer before = Must(Query());
  const v1::WriteObservationsResponse strays = Write({far, Reading("a", 0, 10)});
  EXPECT_EQ(strays.accepted_count(), 1);
  EXPECT_THAT(strays.rejections(0).message(),
              testing::HasSubstr("2099-01-01T00:00:00Z, which is far in the future"));
  const Answer after = Must(Query());
  ASSERT_EQ(after.estimates.size(), 120);
  EXPECT_EQ(after.estimates[0].SerializeAsString(), before.estimates[0].SerializeAsString());
  EXPECT_EQ(Must(Query("sensors: 'a' last_time {}")).estimates.at(0).observed(), 10);

  EXPECT_EQ(Write(WaveRows(kToday + 50, 100)).rejected_count(), 0)
      << "an unbroken run may pass the clock";
  Must(client_.UpdateModel(FromText<v1::UpdateModelRequest>(
      "model { name: 'models/m' allow_future: true } update_mask { paths: 'allow_future' }")));
  EXPECT_EQ(Write({far}).accepted_count(), 1);
}

TEST_F(ServiceTest, SensorsAreAddedMovedAndRetiredWithTheirHistory) {
  const auto update = [&](const std::string& fields) {
    return client_.UpdateSensors(FromText<v1::UpdateSensorsRequest>("model: 'models/m' " + fields));
  };
  CreateWithWave(60,
                 "options { iterations: 100 } network { sensors { id: 'sum' terms { node: 'a' "
                 "weight: 1 } terms { node: 'b' weight: 1 } } }");
  Write({Reading("sum", 60 * kHour, 2 * Wave(60))});
  const v1::Estimate before = Must(Query("sensors: 'a'")).estimates[60];

  Must(update("add { id: 'd' point { x: 0.4 y: 0.4 } }"));
  const Answer added = Must(Query("sensors: ['a', 'd']"));
  EXPECT_EQ(added.parts[0].parameter_version(), 1);
  EXPECT_NEAR(added.estimates[120].mean(), before.mean(), before.sd());
  EXPECT_NEAR(added.estimates[41].mean(), Wave(20), 0.6);
  EXPECT_GT(added.estimates[41].sd(), added.estimates[40].sd());
  EXPECT_EQ(Status().window().silent_count(), 1);
  Write({Reading("d", 20 * kHour, 7.5)});

  Must(update(
      "move { id: 'd' point { x: 2 y: 2 } } retire { id: 'c' retire_time { seconds: 216000 } }"));
  EXPECT_EQ(Must(client_.GetModel("m", v1::MODEL_VIEW_FULL)).network().sensors(4).point().x(), 2);
  EXPECT_EQ(Must(Query("sensors: 'd'")).estimates[20].observed(), 7.5);
  EXPECT_EQ(Must(Query()).estimates.size(), 4 * 61 - 1);
  EXPECT_TRUE(Must(Query("sensors: 'c'")).estimates[59].has_observed());
  EXPECT_THAT(Write({Reading("c", 60 * kHour, 1)}).rejections(0).message(),
              testing::HasSubstr("was retired"));
  Must(update("retire { id: 'c' }"));
  EXPECT_EQ(Write({Reading("c", 60 * kHour, Wave(60))}).accepted_count(), 1);
  Must(client_.TrainModel("m"));
  Must(client_.PinVersion("m", 1));
  EXPECT_EQ(Must(Query()).estimates.size(), 4 * 61);

  EXPECT_TRUE(IsInvalid(update("add { id: 'e' point {} } add { id: 'a' point {} }"), "duplicate"));
  EXPECT_TRUE(Fails(update("move { id: 'z' point {} }"), absl::StatusCode::kNotFound, "\"z\""));
  EXPECT_TRUE(
      IsInvalid(update("add_edges { source: 'a' target: 'b' }"), "follow from its positions"));
  EXPECT_EQ(Status().node_count(), 4);
}

}  // namespace
}  // namespace stdgmrf
