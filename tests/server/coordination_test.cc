// Editions, the queue of trainings and imports, on SQLite and on PostgreSQL.

#include <atomic>
#include <thread>

#include "tests/server/store_fixture.h"

namespace stdgmrf {
namespace {

constexpr std::chrono::hours kLease(1);

std::optional<ClaimedTraining> Claim(TrainingTable& trainings, bool only_requested = false) {
  return Must(trainings.Claim(only_requested, kLease));
}

TEST_P(StoreTest, AChangeFromAnOldEditionIsRefusedWhole) {
  const StoredObservation row = {{1}, 0, 0, 1};
  Must(store_->Write(model_, std::vector<std::string>{"wind"}, {&row, 1}));
  Must(store_->ReplaceSpecification(model_, "first", {0}));
  EXPECT_TRUE(IsConflict(store_->ReplaceSpecification(model_, "second", {0}).status()));
  EXPECT_TRUE(IsConflict(store_->AddVersion(model_, {1, "d", "m"}, {1}, {0})));
  ReadingCount deleted;
  EXPECT_TRUE(IsConflict(store_->DeleteBefore(model_, 5, deleted, {0}).status()));
  EXPECT_TRUE(
      IsConflict(store_->Write(model_, std::vector<std::string>{"rain"}, {&row, 1}).status()));
  const StoredModel stored = Must(store_->LoadModel(model_));
  EXPECT_EQ(std::tie(stored.specification, stored.edition, stored.latest_version),
            std::tuple("first", 1, 0));
  EXPECT_EQ(Stored(model_).size(), 1);
}

TEST_P(StoreTest, OnlyTheLastClaimOfATrainingCanPublish) {
  const int64_t training = Must(Trainings().Request(model_));
  const Lease first = Claim(Trainings())->lease;
  EXPECT_EQ(Must(Trainings().Request(model_)), training);
  EXPECT_FALSE(Claim(Trainings()));
  OutlastLeases();
  const ClaimedTraining second = *Claim(Trainings());
  EXPECT_EQ(second.lapses, 1);
  EXPECT_TRUE(absl::IsAborted(Trainings().Renew(first, kLease, 0, 0)));
  EXPECT_TRUE(absl::IsAborted(store_->AddVersion(model_, {1, "late", "m"}, {1}, {0, first})));
  EXPECT_TRUE(absl::IsAborted(Trainings().Fail(model_, first, 0, absl::InternalError(""))));
  Must(store_->AddVersion(model_, {1, "kept", "m"}, {1}, {0, second.lease}));
  EXPECT_TRUE(
      absl::IsAborted(store_->AddVersion(model_, {2, "twice", "m"}, {2}, {1, second.lease})));
  EXPECT_EQ(Must(Trainings().Report(training)).description, "kept");
  EXPECT_THAT(Must(store_->VersionDescriptions(model_)), testing::ElementsAre("kept"));
}

TEST_P(StoreTest, ARequestSupersedesAScheduledTrainingAndWaitsForItsEnd) {
  Must(Trainings().Schedule(model_, /*edition=*/1));
  EXPECT_EQ(Must(Trainings().CountWaiting()), 0);
  for (int replica = 0; replica < 2; ++replica) Must(Trainings().Schedule(model_, /*edition=*/0));
  EXPECT_EQ(Must(Trainings().CountWaiting()), 1);
  EXPECT_FALSE(Claim(Trainings(), /*only_requested=*/true));
  const Lease scheduled = Claim(Trainings())->lease;
  const int64_t requested = Must(Trainings().Request(model_));
  EXPECT_FALSE(Claim(Trainings()));
  const absl::Status verdict = Trainings().Renew(scheduled, kLease, 0, 0);
  EXPECT_TRUE(absl::IsCancelled(verdict));
  Must(Trainings().Fail(model_, scheduled, /*time=*/5, verdict));
  EXPECT_EQ(Must(store_->LoadModel(model_)).failure->status, verdict);
  EXPECT_EQ(Claim(Trainings())->lease.training, requested);
}

TEST_P(StoreTest, ConcurrentClaimsEachGetAnotherTraining) {
  constexpr int kModels = 40;
  for (int index = 0; index < kModels; ++index)
    Must(Trainings().Request(Must(store_->CreateModel(std::to_string(index), "specification"))));
  std::atomic<int> claims = 0;
  std::vector<std::jthread> replicas(4);
  for (std::jthread& replica : replicas) {
    replica = std::jthread([&] {
      while (Claim(Trainings())) ++claims;
    });
  }
  replicas.clear();
  EXPECT_EQ(claims, kModels);
  EXPECT_EQ(CountRows("trainings WHERE claim = 1"), kModels);
}

TEST_P(StoreTest, AStampCountsEachKindOfChangeAndTheNewsSayHowFarBackWritesReached) {
  Coordinator& coordinator = store_->coordinator();
  const ModelKey key = Must(store_->CreateModel("b", "one"));
  for (const int time : {30, 10, 20}) {
    const StoredObservation row = {{0}, time, 0, 1};
    Must(store_->Write(key, {}, {&row, 1}));
  }
  Must(store_->ExtendSpecification(key, std::string("\0two", 4), {0}));
  Must(Trainings().Request(key));
  Must(coordinator.EditUnknownSensors(key, [](std::string& list) { list += "z"; }));

  EXPECT_THAT(*Must(coordinator.StampOf("b")), testing::FieldsAre(key, 4, 1, 1, 0, 1));
  EXPECT_EQ(Must(coordinator.StampsOf(std::vector{key, key + 9, model_})).size(), 2);
  EXPECT_THAT(Must(coordinator.NewsSince(key, 1)).writes,
              testing::UnorderedElementsAre(testing::FieldsAre(2, 10), testing::FieldsAre(3, 20)));
  EXPECT_EQ(Must(store_->LoadModel(key)).specification, std::string("one\0two", 7));
  EXPECT_EQ(Must(coordinator.UnknownSensors(key)), "z");
}

TEST_P(StoreTest, AnImportIsDeletedOnlyOnceItIsAbandoned) {
  const ModelKey abandoned = Must(store_->BeginImport("specification"));
  const StoredObservation row;
  Must(store_->Write(abandoned, {}, {&row, 1}));
  Must(store_->Tidy(nullptr));
  EXPECT_EQ(CountRows("observations"), 1);

  const ModelKey slow = Must(store_->BeginImport("specification"));
  OutlastLeases();
  Must(store_->Write(slow, {}, {}));
  Must(store_->Tidy(nullptr));
  EXPECT_TRUE(absl::IsNotFound(store_->Write(abandoned, {}, {}).status()));
  EXPECT_EQ(CountRows("observations"), 0);
  EXPECT_EQ(CountRows("models"), 2);
}

}  // namespace
}  // namespace stdgmrf
