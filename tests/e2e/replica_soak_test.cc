// Three replicas under writers, queries, watchers and retraining, while they and their database are
// killed and paused. `./dev soak` sets STDGMRF_SOAK for the long version, which prints its figures.

#include <atomic>
#include <deque>
#include <iostream>
#include <map>
#include <mutex>
#include <random>

#include "absl/strings/str_cat.h"
#include "tests/e2e/replica_fixture.h"

namespace stdgmrf {
namespace {

using std::chrono::milliseconds;

class ReplicaSoakTest : public ReplicaFixture {
 protected:
  using Cell = std::pair<int64_t, std::string>;  // Its time and its sensor.
  struct Acknowledged {
    int64_t revision = 0;
    Cell cell;
    double value = 0;
  };

  ReplicaSoakTest() {
    for (const std::string& address : addresses_)
      clients_.emplace_back(address, ClientOptions{.timeout = milliseconds(1000)});
  }

  static bool Succeeded(const absl::Status& status) {
    EXPECT_TRUE(status.ok() || absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status))
        << status;
    std::this_thread::sleep_for(milliseconds(10));
    return status.ok();
  }

  Acknowledged Last() {
    const std::lock_guard lock(mutex_);
    return last_;
  }

  // Returns whether the first attempt succeeded. A failed one may still take effect at any time.
  bool Write(const Cell& cell, double value, std::mt19937& random) {
    for (bool first = true;; first = false) {
      const auto reply = clients_[random() % kReplicas].WriteObservations(
          Batch({Reading(cell.second, cell.first, value)}));
      if (!Succeeded(reply.status())) continue;
      const std::lock_guard lock(mutex_);
      expected_[cell] = value;
      if (reply->data_revision() > last_.revision) last_ = {reply->data_revision(), cell, value};
      return first;
    }
  }

  // A cell's value only rises.
  void KeepWriting(const std::string& sensor) {
    std::mt19937 random(sensor[0]);
    for (int64_t hour = kFirstHours; !done_; ++hour) {
      const Cell cell = {hour * kHour, sensor};
      if (Write(cell, Wave(hour), random) && hour % 3 == 0) Write(cell, Wave(hour) + 0.1, random);
    }
  }

  void KeepAsking() {
    for (std::mt19937 random(2); !done_;) {
      const Acknowledged before = Last();
      const std::string time = absl::StrCat("{ seconds: ", before.cell.first, " }");
      const auto answer = Ask(clients_[random() % kReplicas],
                              absl::StrCat("sensors: '", before.cell.second, "' first_time ", time,
                                           " last_time ", time));
      if (!Succeeded(answer.status())) continue;
      ASSERT_GE(answer->parts[0].data_revision(), before.revision);
      ASSERT_GE(answer->estimates.at(0).observed(), before.value);
      ++answers_;
    }
  }

  void KeepTraining() {
    for (const Client client(AllAddresses()); !done_;) {
      const auto trained = client.TrainModel("m");
      if (!Succeeded(trained.status())) continue;
      ASSERT_GT(trained->version(), version_);
      version_ = trained->version();
    }
  }

  // Until the model is deleted.
  void KeepWatching(int replica) {
    const Client client(addresses_[replica]);
    const auto take = [&](const v1::WatchPosteriorResponse& update) {
      const int64_t revision = update.part().data_revision();
      EXPECT_GE(revision, watched_[replica].exchange(revision));
      return absl::OkStatus();
    };
    const auto request = FromText<v1::WatchPosteriorRequest>("model: 'models/m'");
    for (absl::Status end; !absl::IsNotFound(end = client.WatchPosterior(request, take));)
      Succeeded(end);
  }

  void ExpectAllToAgreeWithTheMap() {
    std::optional<Answer> first;
    for (int replica = 0; replica < kReplicas; ++replica) {
      Await([&] { return watched_[replica] >= Last().revision; });
      const Client client(addresses_[replica], {.retry_for = std::chrono::minutes(1)});
      EXPECT_GE(Must(client.GetModel("m")).status().serving().version(), version_);
      const Answer answer = Must(Ask(client, "first_time {}"));
      std::map<Cell, double> found;
      for (const v1::Estimate& row : answer.estimates) {
        if (row.has_observed()) found[{row.time().seconds(), row.sensor()}] = row.observed();
      }
      EXPECT_EQ(found, expected_);
      ExpectTheSame(answer, first ? *first : first.emplace(answer));
    }
    // Each version is the result of one training.
    EXPECT_EQ(RunSql(url_, "SELECT count(version) FROM trainings"),
              RunSql(url_, "SELECT max(version) FROM versions"));
  }

  static constexpr int kFirstHours = 30;
  std::deque<Client> clients_;
  std::atomic<bool> done_ = false;
  std::atomic<int64_t> answers_ = 0;
  std::atomic<int64_t> version_ = 0;
  std::array<std::atomic<int64_t>, kReplicas> watched_ = {};
  std::mutex mutex_;
  std::map<Cell, double> expected_;
  Acknowledged last_;
};

TEST_F(ReplicaSoakTest, KillsPausesAndDatabaseRestartsLoseNothingAndHideNothing) {
  const bool is_long = std::getenv("STDGMRF_SOAK") != nullptr;
  const std::vector<std::string> flags = {"--lease=1"};
  for (int replica = 0; replica < kReplicas; ++replica) Start(replica, flags);
  // The store would forget all but the latest trainings.
  RunSql(url_, "CREATE RULE keep AS ON DELETE TO trainings DO INSTEAD NOTHING");
  const Client patient(AllAddresses());
  Must(patient.CreateModel("m", Triangle("window_steps: 100 retrain_interval { seconds: 1 }")));
  std::mt19937 random(1);
  for (const v1::Observation& row : WaveRows(0, kFirstHours))
    Write({row.time().seconds(), row.sensor()}, row.value(), random);
  Must(Ask(patient));
  std::vector<std::jthread> watchers;
  std::vector<std::jthread> callers;
  for (int replica = 0; replica < kReplicas; ++replica) {
    watchers.emplace_back([this, replica] { KeepWatching(replica); });
    callers.emplace_back([this, replica] { KeepWriting({static_cast<char>('a' + replica)}); });
  }
  callers.emplace_back([this] { KeepAsking(); });
  callers.emplace_back([this] { KeepTraining(); });

  // Its own generator, so that the faults do not depend on how the calls fared.
  std::mt19937 faults(3);
  const int kills = is_long ? 100 : 6;
  for (int round = 1; round <= kills; ++round) {
    Await([&, before = answers_.load()] { return answers_ > before + 2; });
    std::this_thread::sleep_for(milliseconds(faults() % 500));
    Start(static_cast<int>(faults() % kReplicas), flags);
    if (round % 3 == 0) {
      // Longer than a lease, and at times than a transaction may idle.
      const pid_t paused = servers_[faults() % kReplicas]->pid();
      kill(paused, SIGSTOP);
      std::this_thread::sleep_for(milliseconds(round % 9 == 0 ? 6000 : 1500));
      kill(paused, SIGCONT);
    }
    if (round % 5 == 0) {
      postgres_.Stop(round % 15 == 0 ? SIGINT : SIGQUIT);
      postgres_.Start();
    }
  }
  done_ = true;
  callers.clear();
  // The answers are compared at one version.
  Must(patient.PinVersion("m", Must(patient.GetModel("m")).status().serving().version()));
  ExpectAllToAgreeWithTheMap();
  if (is_long) {
    std::cout << "    " << kills << " kills, " << kills / 3 << " pauses, " << kills / 5
              << " database restarts; " << expected_.size() << " readings, " << answers_
              << " answers, " << RunSql(url_, "SELECT count(version) FROM trainings")
              << " trainings, " << RunSql(url_, "SELECT sum(lapses) FROM trainings")
              << " takeovers\n";
  }
  RunSql(url_, "DROP RULE keep ON trainings");
  Must(patient.DeleteModel("m"));
}

}  // namespace
}  // namespace stdgmrf
