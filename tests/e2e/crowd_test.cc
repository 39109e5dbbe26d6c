// Callers who hang up, read slowly or ask for too much, beside a small model that must not notice.
// Only the long version, of `./dev soak`, judges times and memory.

#include <httplib.h>

#include <atomic>
#include <csignal>
#include <deque>
#include <fstream>
#include <iostream>
#include <sstream>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "tests/support/processes.h"
#include "tests/support/raw_connection.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

class CrowdSoakTest : public testing::Test {
 protected:
  static constexpr int kBudgetMebibytes = 256;
  static constexpr int kWindow = 500;

  void SetUp() override {
    auto model =
        FromText<v1::Model>(absl::StrCat("step { seconds: 3600 } retrain_interval {} options { "
                                         "iterations: 10 fixed_graph: true } window_steps: ",
                                         kWindow));
    for (int sensor = 0; sensor < sensors_; ++sensor) {
      *model.mutable_network()->add_sensors() = FromText<v1::Sensor>(
          absl::StrCat("id: '", sensor, "' point { x: ", sensor % 12, " y: ", sensor / 12, " }"));
    }
    Must(client_.CreateModel("large", model));
    for (int hour = 0; hour < hours_; hour += 100) Must(WriteLarge(hour, 100));
    Must(client_.TrainModel("large"));
    for (const char* id : {"m", "feed"})
      Must(client_.CreateModel(id, Triangle("retrain_interval {}")));
    Must(client_.WriteObservations(Batch(WaveRows(0, 48))));
    Must(Ask(client_));
  }

  void TearDown() override {
    done_ = true;
    crowd_.clear();
    EXPECT_EQ(server_.Stop(SIGTERM), 0) << server_.Log();
  }

  absl::Status WriteLarge(int first, int hours) {
    std::vector<v1::Observation> rows;
    for (int64_t hour = first; hour < first + hours; ++hour) {
      for (int64_t sensor = 0; sensor < sensors_; ++sensor) {
        rows.push_back(Reading(absl::StrCat(sensor), hour * kHour,
                               Wave(hour) + 0.3 * std::sin((sensor + 1) * hour * hour)));
      }
    }
    v1::WriteObservationsRequest batch = Batch(rows);
    batch.set_model("models/large");
    return client_.WriteObservations(batch).status();
  }

  // Each thread gives `act` another number every time.
  void Repeat(int threads, const std::function<void(int turn)>& act) {
    for (int thread = 0; thread < threads; ++thread) {
      crowd_.emplace_back([this, act] {
        for (; !done_; absl::SleepFor(absl::Milliseconds(100))) act(turns_++);
      });
    }
  }

  void Linger(absl::Duration time) const {
    for (const absl::Time end = absl::Now() + time; !done_ && absl::Now() < end;)
      absl::SleepFor(absl::Milliseconds(50));
  }

  std::string Stretch(int turn) const {
    return absl::StrCat("model: 'models/large' first_time { seconds: ", turn * 97 % hours_ * kHour,
                        " }");
  }

  void StartTheCrowd() {
    const std::string series = RawConnection::Get("/api/v1/models/large/series?from=0");
    // Those who hang up.
    Repeat(8, [this](int turn) {
      const RawConnection tab(server_.http(),
                              RawConnection::Get(absl::StrCat(
                                  "/api/v1/models/large/averages?period=1d&from=0&limit=", turn)));
      Linger(absl::Milliseconds(300));
    });
    Repeat(4, [this](int turn) {
      impatient_
          .SamplePosterior(FromText<v1::SamplePosteriorRequest>(absl::StrCat(
                               "model: 'models/large' sensors: '0' count: 10000 seed: ", turn)),
                           [](const auto&) { return absl::OkStatus(); })
          .IgnoreError();
    });
    // Those who read slowly, or not at all.
    Repeat(6, [this, series](int) {
      const RawConnection download(server_.http(), series);
      while (!done_ && !download.Read(16 << 10).empty()) Linger(absl::Milliseconds(200));
    });
    Repeat(24, [this](int turn) {
      patient_
          .QueryPosterior(FromText<v1::QueryPosteriorRequest>(Stretch(turn)),
                          [this](const auto&) {
                            Linger(absl::Seconds(10));
                            return absl::CancelledError();
                          })
          .IgnoreError();
    });
    // Those who want everything, again and again.
    Repeat(16, [this, series](int) {
      const RawConnection download(server_.http(), series);
      while (!done_ && !download.Read(64 << 10).empty()) continue;
    });
    Repeat(8, [this](int turn) {
      patient_
          .QueryAverages(FromText<v1::QueryAveragesRequest>(Stretch(turn)),
                         [](const auto&) { return absl::OkStatus(); })
          .IgnoreError();
    });
    Repeat(1, [this](int) { patient_.TrainModel("large").IgnoreError(); });
    // Every write must be stored.
    Repeat(1, [this, hour = std::make_shared<int>(hours_)](int turn) {
      EXPECT_EQ(WriteLarge((*hour)++, 1), absl::OkStatus());
      EXPECT_EQ(httplib::Client("http://" + server_.http())
                    .Post("/write?db=feed&precision=h", absl::StrCat("m,id=a value=1 ", turn),
                          "text/plain")
                    ->status,
                204);
      Linger(absl::Seconds(1));
    });
  }

  // The 99th percentile of a small query's time, in milliseconds: over gRPC, and over HTTP.
  std::array<double, 2> Probe() const {
    const Outcome outcome = RunBinary(STDGMRF_LATENCY_PROBE,
                                      {server_.grpc(), server_.http(), is_long_ ? "6000" : "200"});
    EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
    std::array<double, 2> times = {};
    std::istringstream(outcome.out) >> times[0] >> times[1];
    return times;
  }

  double PeakMebibytes() const {
    std::ifstream status(absl::StrCat("/proc/", server_.pid(), "/status"));
    for (std::string word; status >> word && word != "VmHWM:";) continue;
    double kibibytes = 0;
    status >> kibibytes;
    return kibibytes / 1024;
  }

  // The test's own time limit ends this if it never holds.
  void AwaitMetric(const std::string& series, const testing::Matcher<double>& matcher) const {
    while (!matcher.Matches(server_.Metric("stdgmrf_" + series)))
      absl::SleepFor(absl::Milliseconds(10));
  }

  const bool is_long_ = std::getenv("STDGMRF_SOAK") != nullptr;
  const int sensors_ = is_long_ ? 150 : 24;
  const int hours_ = is_long_ ? 3000 : 1500;
  TempDirectory files_;
  // The thread sanitizer cannot see how TBB's threads meet.
  ServerProcess server_{files_ / "data",
                        {absl::StrCat("--memory-budget=", kBudgetMebibytes, "MiB"),
                         is_long_ ? "--threads=0" : "--threads=1"}};
  const Client client_{server_.grpc()};
  const Client patient_{server_.grpc(), {.timeout = std::chrono::seconds(is_long_ ? 20 : 3)}};
  const Client impatient_{server_.grpc(), {.timeout = std::chrono::milliseconds(300)}};
  std::atomic<bool> done_ = false;
  std::atomic<int> turns_ = 0;
  std::deque<std::jthread> crowd_;
};

TEST_F(CrowdSoakTest, ASmallModelIsAnsweredAndWritesAreStoredWhateverTheOthersDo) {
  const std::array<double, 2> quiet = Probe();
  StartTheCrowd();
  const std::array<double, 2> crowded = Probe();
  done_ = true;
  crowd_.clear();
  AwaitMetric("jobs_running{priority=\"query\"}", testing::Eq(0));
  AwaitMetric("memory_reply_bytes", testing::Eq(0));
  if (!is_long_) return;

  // For replies, and for the program itself; docs/operations.md states both.
  constexpr int kConstantMebibytes = 256 + 256;
  std::cout << absl::StrFormat(
      "    p99 of a small query: gRPC %.2f ms, then %.2f; HTTP %.2f ms, then %.2f. %d calls by the "
      "crowd; %.0f MiB resident at most\n",
      quiet[0], crowded[0], quiet[1], crowded[1], turns_.load(), PeakMebibytes());
  for (const int port : {0, 1}) EXPECT_LT(crowded.at(port), 5 * quiet.at(port));
  EXPECT_LT(PeakMebibytes(), kBudgetMebibytes + kConstantMebibytes);
}

TEST_F(CrowdSoakTest, WorkStopsForAClientThatHasGoneButNotForOneThatHasOnlyFinishedSending) {
  const std::string averages = RawConnection::Get("/api/v1/models/large/averages?period=1d&from=0");
  std::optional<RawConnection> tab(std::in_place, server_.http(), averages);
  AwaitMetric("jobs_running{priority=\"query\"}", testing::Gt(0));
  tab.reset();
  for (std::string metrics; !absl::StrContains(metrics, "method=\"GET averages\"");
       absl::SleepFor(absl::Milliseconds(10)))
    metrics = httplib::Client("http://" + server_.http()).Get("/metrics")->body;
  EXPECT_EQ(server_.Metric("stdgmrf_requests_total{code=\"CANCELLED\",method=\"GET averages\"}"),
            1);

  const RawConnection script(server_.http(), averages);
  script.FinishSending();
  EXPECT_THAT(script.Read(1 << 20),
              testing::AllOf(testing::StartsWith("HTTP/1.0 200"), testing::EndsWith("}\n]\n")));
}

}  // namespace
}  // namespace stdgmrf
