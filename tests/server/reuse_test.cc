// What the server solves again after a write, and what it keeps.

#include "absl/strings/str_cat.h"
#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class ReuseTest : public ServiceTest {
 protected:
  static constexpr int kSteps = 2000;
  static constexpr int kWindow = 600;

  void SetUp() override {
    CreateWithWave(kSteps, absl::StrCat("retrain_interval {} window_steps: ", kWindow));
    Must(client_.TrainModel("m"));
    Must(Query());
  }

  Answer Steps(int first, int last) {
    return Must(Query(absl::StrCat("first_time { seconds: ", first * kHour,
                                   " } last_time { seconds: ", last * kHour, " }")));
  }
  Answer SeriesOfA(int first, int last) {
    return Must(Query(absl::StrCat("sensors: 'a' first_time { seconds: ", first * kHour,
                                   " } last_time { seconds: ", last * kHour, " }")));
  }
  // And waits for the refresh that follows.
  void WriteAndRefresh(const std::vector<v1::Observation>& rows) {
    Write(rows);
    Must(Snapshots().SolveLatest(1, [] { return false; }));
  }
  SnapshotSource& Snapshots() { return Must(registry_->Find("models/m"))->snapshots; }
  int64_t Solves() { return Must(registry_->Find("models/m"))->record->counters().solves; }

  static void ExpectAlike(const v1::Estimate& found, const v1::Estimate& expected) {
    EXPECT_NEAR(found.mean(), expected.mean(), 0.05 * expected.sd());
    EXPECT_NEAR(found.sd(), expected.sd(), 0.05 * expected.sd());
  }
};

TEST_F(ReuseTest, ANewStepSolvesOnlyTheHeadAndTheRestCatchesUpWhenAsked) {
  for (int step = kSteps; step < kSteps + 5; ++step) {
    WriteAndRefresh({Reading("a", step * kHour, Wave(step))});
    EXPECT_LT(Snapshots().Latest()->span.size(), kWindow / 2);
  }
  const int64_t solves = Solves();
  const Answer head = Steps(kSteps + 4, kSteps + 4);
  EXPECT_EQ(Solves(), solves);
  const Answer whole = Must(Query());
  ASSERT_EQ(whole.estimates.size(), 3 * kWindow);
  EXPECT_FALSE(whole.parts[0].stale());
  ExpectAlike(head.estimates.back(), whole.estimates.back());
}

TEST_F(ReuseTest, AStaleAnswerJoinsTheHeadToTheLastWindowUntilTheyPart) {
  for (int step = kSteps; step < kSteps + 5; ++step) WriteAndRefresh(WaveRows(step, 1));
  const int64_t solves = Solves();
  const Answer stale = Must(Query("allow_stale: true"));
  EXPECT_EQ(Solves(), solves);
  EXPECT_TRUE(stale.parts[0].stale());
  const Answer fresh = Must(Query());
  EXPECT_LT(stale.parts[0].data_revision(), fresh.parts[0].data_revision());
  ASSERT_EQ(stale.estimates.size(), fresh.estimates.size());
  for (size_t i = 0; i < fresh.estimates.size(); ++i) {
    ASSERT_EQ(stale.estimates[i].time().seconds(), fresh.estimates[i].time().seconds());
    ASSERT_EQ(stale.estimates[i].observed(), fresh.estimates[i].observed());
    EXPECT_NEAR(stale.estimates[i].mean(), fresh.estimates[i].mean(),
                0.2 * fresh.estimates[i].sd());
  }

  for (const int first : {kSteps + 5, kSteps + 25}) WriteAndRefresh(WaveRows(first, 20));
  ASSERT_FALSE(Snapshots().Latest()->IsWholeWindow());
  const Answer later = Must(Query("allow_stale: true"));
  EXPECT_FALSE(later.parts[0].stale());
  EXPECT_EQ(later.estimates.size(), 3 * kWindow);
}

TEST_F(ReuseTest, ASeriesOfThePastOutlastsNewReadingsButNotAChangeToItsOwn) {
  const Answer all = Steps(100, 700);
  SeriesOfA(0, 700);

  WriteAndRefresh(WaveRows(kSteps, 1));
  const int64_t solves = Solves();
  const Answer kept = SeriesOfA(100, 700);
  EXPECT_EQ(Solves(), solves);
  EXPECT_FALSE(kept.parts[0].stale());
  ASSERT_EQ(3 * kept.estimates.size(), all.estimates.size());
  for (size_t i = 0; i < kept.estimates.size(); ++i)
    ASSERT_EQ(kept.estimates[i].SerializeAsString(), all.estimates[3 * i].SerializeAsString());

  Write({Reading("a", 100 * kHour, Wave(100) + 0.01)});
  EXPECT_EQ(SeriesOfA(100, 700).estimates[0].observed(), Wave(100) + 0.01);
  Snapshots().Evict();
  EXPECT_EQ(Snapshots().kept_bytes(), 0);
}

TEST_F(ReuseTest, AFullCacheDropsLargeOldAnswersAndKeepsSmallOnesAndTheWindow) {
  const std::shared_ptr<ModelRecord> record = Must(registry_->Find("models/m"))->record;
  const ModelRevision revision = Must(record->CurrentRevision());
  AnswerCache cache(*record);
  const auto keep = [&](const char* question, int64_t step, int64_t bytes,
                        CachedAnswer::Role role = {}) {
    cache.Keep(std::make_shared<CachedAnswer>(CachedAnswer{.revision = revision,
                                                           .question = question,
                                                           .tile = {step, step},
                                                           .role = role,
                                                           .bytes = bytes}));
  };
  const auto find = [&](const char* question, int64_t step) {
    return Must(cache.Find(revision, question, {step, step},
                           [] { return absl::InternalError("not needed"); }));
  };
  constexpr int64_t kLarge = 100 << 20;
  keep("", -1, kLarge, CachedAnswer::Role::kWindow);
  keep("", 0, kLarge);
  SharedAnswer read = find("", 0);
  for (int step = 1; step <= 50; ++step) {
    keep("", step, kLarge);
    keep("chart", step, 100 << 10);
  }
  EXPECT_LT(cache.bytes(), 6 * kLarge);
  EXPECT_TRUE(find("", -1) && find("", 50) && find("chart", 1));
  EXPECT_FALSE(find("", 0) || find("other", 1));
  EXPECT_TRUE(cache.HasLentOut());
  read.reset();
  EXPECT_FALSE(cache.HasLentOut());
}

TEST_F(ReuseTest, ALateReadingBeforeTheHeadSolvesTheWindow) {
  WriteAndRefresh({Reading("a", (kSteps - 300) * kHour, 10)});
  EXPECT_TRUE(Snapshots().Latest()->IsWholeWindow());
}

TEST_F(ReuseTest, TheHeadRemembersSensorsThatFellSilentBeforeIt) {
  for (int first = kSteps; first < kSteps + 300; first += 20) {
    std::vector<v1::Observation> rows = WaveRows(first, 20);
    std::erase_if(rows, [](const v1::Observation& row) {
      return row.sensor() == "b" ||
             (row.sensor() == "c" && row.time().seconds() % (5 * kHour) != 0);
    });
    WriteAndRefresh(rows);
  }
  const SharedSnapshot head = Snapshots().Latest();
  ASSERT_FALSE(head->IsWholeWindow());
  EXPECT_EQ(head->activity[0][1].last_step, kSteps - 1);
  EXPECT_EQ(head->activity[0][2].interval, 5);
  Must(Query());
  for (int node = 0; node < 3; ++node)
    EXPECT_EQ(head->activity[0][node].read_steps,
              Snapshots().Latest()->activity[0][node].read_steps);
}

TEST_F(ReuseTest, AWatchOfManyStepsLengthensTheHead) {
  WriteAndRefresh(WaveRows(kSteps, 1));
  const auto request = FromText<v1::WatchPosteriorRequest>("model: 'models/m' steps: 100");
  int updates = 0;
  EXPECT_TRUE(absl::IsAborted(client_.WatchPosterior(request, [&](const auto& update) {
    EXPECT_EQ(update.part().estimates_size(), 300);
    if (++updates == 2) return absl::AbortedError("");
    Write(WaveRows(kSteps + 1, 1));
    return absl::OkStatus();
  })));
}

TEST_F(ReuseTest, AWatchOfMoreStepsAndLessForecastThanTheLastNeedsNoWriteToStart) {
  WriteAndRefresh(WaveRows(kSteps, 1));
  for (const auto& [steps, horizon] : {std::pair(1, 12), std::pair(100, 2)}) {
    const auto listener = std::make_shared<SnapshotSource::Listener>([] {});
    Snapshots().Listen(listener, steps, horizon);
    Must(Snapshots().SolveOutlook([] { return false; }));
    EXPECT_GE(Snapshots().outlook().latest->tile.size(), steps);
    EXPECT_GE(Snapshots().outlook().steps, horizon);
  }
}

TEST_F(ReuseTest, OldRangesAndForecastsAreKeptUntilAWriteConcernsThem) {
  const auto ask_all = [&] {
    Steps(100, 110);
    Steps(700, 710);
    Must(Query("horizon_steps: 12"));
    Must(Query("horizon_steps: 3"));
  };
  ask_all();
  int64_t solves = Solves();
  ask_all();
  EXPECT_EQ(Solves(), solves);

  WriteAndRefresh(WaveRows(kSteps, 1));
  solves = Solves();
  ask_all();
  EXPECT_EQ(Solves(), solves + 1) << "only the forecast is new";
  EXPECT_FALSE(Steps(100, 110).parts[0].stale());

  WriteAndRefresh({Reading("a", 705 * kHour, Wave(705) + 0.2)});
  EXPECT_DOUBLE_EQ(Steps(705, 705).estimates[0].observed(), Wave(705) + 0.2);
  Must(client_.DeleteReadings(FromText<v1::DeleteReadingsRequest>(absl::StrCat(
      "model: 'models/m' selection { sensors: 'a' last_time { seconds: ", 800 * kHour, " } }"))));
  EXPECT_FALSE(Steps(705, 705).estimates[0].has_observed());
}

}  // namespace
}  // namespace stdgmrf
