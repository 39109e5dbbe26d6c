// What every store must do, on SQLite and on PostgreSQL.

#include <limits>
#include <random>
#include <thread>

#include "tests/server/store_fixture.h"

namespace stdgmrf {
namespace {

INSTANTIATE_TEST_SUITE_P(Sqlite, StoreTest, testing::Values(Database::kSqlite));
INSTANTIATE_TEST_SUITE_P(Postgres, StoreTest, testing::Values(Database::kPostgres));

TEST_P(StoreTest, RandomBatchesAndRestartsAgreeWithAMap) {
  std::mt19937 random(1);
  const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
  const std::vector<std::string> covariates = {"wind"};
  Contents expected;
  int64_t revision = 0;
  for (int round = 0; round < 120; ++round) {
    if (round % 30 == 29) Reopen();
    std::vector<StoredObservation> rows(round % 10 == 9 ? 150 : below(4));
    const Contents before = expected;
    Contents first_values = expected;
    for (StoredObservation& row : rows) {
      row = {{below(3) - 1},
             below(4) + round / 8 - 2,
             below(2),
             0.5 * below(2),
             below(3) == 0 ? std::optional(2.0) : std::nullopt};
      first_values.try_emplace({row.series.number, row.time, row.sensor}, row.value, row.sd);
      expected[{row.series.number, row.time, row.sensor}] = {row.value, row.sd};
    }
    revision += expected != before ? 1 : 0;
    const DataSummary data = Must(store_->Write(model_, covariates, rows));
    ASSERT_EQ(Stored(model_), expected);
    ASSERT_EQ(data.revision, revision);
    ASSERT_EQ(data.replaced, std::ranges::count_if(expected, [&](const auto& entry) {
                return entry.second != first_values.at(entry.first);
              }));
    ASSERT_EQ(data.reading_count, std::ranges::count_if(expected, [](const auto& entry) {
                return std::get<0>(entry.first) <= 0;
              }));

    const DataSummary again = Must(store_->Write(model_, covariates, rows));
    ASSERT_EQ(again.replaced, 0);
    const auto fields = [](const DataSummary& summary) {
      return std::tuple(summary.revision, summary.reading_count, summary.first_time,
                        summary.last_time, summary.last_times, summary.covariates);
    };
    ASSERT_EQ(fields(data), fields(again));
    ASSERT_EQ(fields(data), fields(Must(store_->LoadModel(model_)).data));
  }
}

TEST_P(StoreTest, TheLastOfSeveralValuesInALargeBatchWins) {
  std::vector<StoredObservation> rows(200);
  for (int i = 0; i < std::ssize(rows); ++i)
    rows[i] = {{0}, i < 100 ? i / 2 : i, 0, static_cast<double>(i)};
  const DataSummary data = Must(store_->Write(model_, {}, rows));
  EXPECT_EQ(data.reading_count, 150);
  EXPECT_EQ(data.replaced, 50);
  EXPECT_EQ(Stored(model_).at({0, 7, 0}).first, 15);
  EXPECT_EQ(Stored(model_).at({0, 150, 0}).first, 150);
}

TEST_P(StoreTest, ConcurrentWritersLoseNothingBesideOnesToADeletedAndADamagedModel) {
  const ModelKey deleted = Must(store_->CreateModel("b", "specification"));
  Must(store_->DeleteModel(deleted));
  const ModelKey damaged = Must(store_->CreateModel("b", "specification"));
  EXPECT_NE(damaged, deleted);
  const StoredObservation stray = {{-99}, 0, 0, 1};
  Must(store_->Write(damaged, {}, {&stray, 1}));

  std::vector<std::jthread> writers;
  writers.reserve(7);
  for (int writer = 0; writer < 7; ++writer) {
    writers.emplace_back([&, writer] {
      const auto [model, code] = writer == 0   ? std::pair(deleted, absl::StatusCode::kNotFound)
                                 : writer == 1 ? std::pair(damaged, absl::StatusCode::kDataLoss)
                                               : std::pair(model_, absl::StatusCode::kOk);
      for (int time = 0; time < 40; ++time) {
        const StoredObservation row = {{0}, time, writer, 1};
        EXPECT_EQ(store_->Write(model, {}, {&row, 1}).status().code(), code);
      }
    });
  }
  writers.clear();
  EXPECT_EQ(Stored(model_).size(), 200);
  EXPECT_EQ(Must(store_->LoadModel(model_)).data.reading_count, 200);
}

TEST_P(StoreTest, ManyRowsAreCountedAndDeletedInStretchesAndAPurgeGoesOnAfterARestart) {
  std::vector<StoredObservation> rows(90'000);
  for (int i = 0; i < std::ssize(rows); ++i) rows[i] = {{i % 9 == 0 ? 1 : 0}, i / 3, i % 3, 1};
  Must(store_->Write(model_, std::vector<std::string>{"wind"}, rows));
  Must(store_->AddVersion(model_, {1, "d", "m"}, {1}));
  EXPECT_EQ(Must(store_->CountReadings(model_, {.sensors = {1, 2}})).count, 60'000);
  ReadingCount deleted;
  EXPECT_EQ(Must(store_->DeleteBefore(model_, 9000, deleted)).reading_count, 56'000);
  EXPECT_EQ(deleted.count, 24'000);

  const ModelKey kept = Must(store_->CreateModel("kept", "specification"));
  Must(store_->Write(kept, {}, std::span(rows).subspan(1, 5)));
  Must(store_->Discard(model_));
  EXPECT_TRUE(absl::IsNotFound(store_->Write(model_, {}, {}).status()));
  int rounds = 0;
  EXPECT_TRUE(absl::IsCancelled(store_->Purge(model_, [&] { return ++rounds > 1; })));
  EXPECT_THAT(CountRows("observations"), testing::AllOf(testing::Gt(5), testing::Lt(63'000)));

  Reopen();
  Must(store_->Tidy(nullptr));
  EXPECT_EQ(CountRows("observations"), 5);
  EXPECT_EQ(CountRows("specifications"), 1);
  for (const char* table : {"covariates", "versions", "discarded"}) EXPECT_EQ(CountRows(table), 0);
}

TEST_P(StoreTest, KeepsTheLatestVersionsAndTheServingOne) {
  for (const int version : {1, 2, 3, 102}) {
    Must(store_->AddVersion(
        model_, {version, std::to_string(version), "m" + std::to_string(version)}, {1, true}));
  }
  Reopen();
  EXPECT_THAT(Must(store_->VersionDescriptions(model_)), testing::ElementsAre("1", "3", "102"));
  EXPECT_EQ(Must(store_->LoadVersion(model_, 0)), "m102");
  EXPECT_TRUE(Must(store_->LoadModel(Must(store_->ListModels()).at(0).key)).serving.pinned);
}

TEST_P(StoreTest, KeepsExtremeNumbersAndAnyBytes) {
  constexpr int64_t kFar = int64_t{1} << 57;
  const std::vector<StoredObservation> rows = {
      {{-2}, -kFar, 0, -std::numeric_limits<double>::denorm_min(), 1e-300, -1},
      {{0}, kFar, std::numeric_limits<int>::max(), std::numeric_limits<double>::max(), {}, 1}};
  const std::string bytes("\0\xff?1'\\", 6);
  Must(store_->Write(model_, {}, rows));
  const DataSummary data = Must(store_->ReplaceSpecification(model_, bytes));
  EXPECT_EQ(data.revision, 2);
  EXPECT_THAT(data.last_times, testing::ElementsAre(kFar, std::nullopt, -kFar));
  Must(store_->AddVersion(model_, {1, bytes, bytes}, {1}));
  std::vector<std::string> texts;
  size_t next = 0;
  const auto fields = [](const StoredObservation& observation) {
    return std::tie(observation.series, observation.time, observation.sensor, observation.value,
                    observation.sd, observation.relation);
  };
  Must(store_->ReadModel(
      model_, {[&](const StoredModel& model) {
                 return texts.push_back(model.specification), absl::OkStatus();
               },
               [&](const std::string& text) { return texts.push_back(text), absl::OkStatus(); },
               [&](const StoredObservation& observation) {
                 EXPECT_EQ(fields(observation), fields(rows.at(next++)));
                 return absl::OkStatus();
               }}));
  EXPECT_EQ(next, 2);
  EXPECT_THAT(texts, testing::ElementsAre(bytes, bytes));
}

TEST_P(StoreTest, AReaderSeesOneInstantAndMayStopEarly) {
  const StoredObservation first = {{0}, 1, 0, 1};
  const StoredObservation second = {{0}, 2, 0, 2};
  Must(store_->Write(model_, {}, {&first, 1}));
  int rows = 0;
  ModelReader reader = {[&](const StoredModel&) {
                          return store_->Write(model_, {}, {&second, 1}).status();
                        },
                        nullptr,
                        [&](const StoredObservation&) { return ++rows, absl::OkStatus(); }};
  Must(store_->ReadModel(model_, reader));
  EXPECT_EQ(rows, 1);
  reader.observation = [](const StoredObservation&) { return absl::CancelledError(); };
  EXPECT_TRUE(absl::IsCancelled(store_->ReadModel(model_, reader)));
  EXPECT_EQ(Stored(model_).size(), 2);
}

TEST_P(StoreTest, FindsCountsAndDeletesBySeriesTimeAndSensor) {
  std::vector<StoredObservation> rows;
  for (const int series : {-1, 0, 1}) {
    for (const int time : {10, 20, 30}) {
      for (const int sensor : {0, 1}) rows.push_back({{series}, time + series, sensor, 1});
    }
  }
  const std::vector<std::string> covariates = {"wind"};
  EXPECT_EQ(Must(store_->Write(model_, covariates, rows)).changed_from, 9);
  EXPECT_EQ(Must(store_->FirstReadingFrom(model_, 11)), 19);
  EXPECT_EQ(Must(store_->FirstReadingFrom(model_, 31)), std::nullopt);
  const ReadingsAround around = Must(store_->Around(model_, 20));
  EXPECT_THAT(around.last_times, testing::ElementsAre(10, 19));
  EXPECT_EQ(around.next_time, 20);
  EXPECT_EQ(Must(store_->CountReadings(model_, {.begin = 19, .end = 30})).count, 6);
  ReadingCount deleted;
  const ReadingFilter filter = {.begin = 19, .sensors = {1}, .quantity = 1};
  EXPECT_EQ(Must(store_->DeleteReadings(model_, filter, deleted)).reading_count, 10);
  EXPECT_EQ(std::tie(deleted.count, deleted.first_time, deleted.last_time), std::tuple(2, 19, 29));
  const DataSummary data = Must(store_->DeleteBefore(model_, 15, deleted));
  EXPECT_EQ(std::tie(data.revision, data.reading_count, data.first_time), std::tuple(3, 6, 19));
  EXPECT_EQ(Stored(model_).size(), 6 + 4);
}

TEST_P(StoreTest, ANameBelongsToOneModelAndAnImportShowsOnlyWhenComplete) {
  const ModelKey taken = Must(store_->CreateModel("b", "old"));
  EXPECT_TRUE(absl::IsAlreadyExists(store_->CreateModel("b", "other").status()));
  const ModelKey imported = Must(store_->BeginImport("new"));
  Must(store_->DeleteModel(model_));
  EXPECT_TRUE(absl::IsAlreadyExists(store_->CompleteImport(imported, "b", 7, {}, {}).status()));
  EXPECT_THAT(Must(store_->ListModels()),
              testing::ElementsAre(testing::Field(&ModelEntry::key, taken)));
  const StoredModel stored = Must(store_->CompleteImport(imported, "b", 7, {}, taken));
  EXPECT_EQ(stored.specification, "new");
  EXPECT_EQ(stored.data.revision, 7);
  EXPECT_THAT(Must(store_->ListModels()),
              testing::ElementsAre(testing::Field(&ModelEntry::key, imported)));
}

}  // namespace
}  // namespace stdgmrf
