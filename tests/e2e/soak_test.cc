// The real server under crashes, a full disk, crowds and the passing of time. These are the short
// versions; `./dev soak` sets STDGMRF_SOAK for the long ones, which print their figures.

#include <grpcpp/create_channel.h>
#include <httplib.h>
#include <sys/resource.h>

#include <atomic>
#include <csignal>
#include <deque>
#include <iostream>
#include <map>
#include <random>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "stdgmrf/v1/service.grpc.pb.h"
#include "tests/support/processes.h"
#include "tests/support/raw_connection.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

class SoakTest : public testing::Test {
 protected:
  static bool IsLong() { return std::getenv("STDGMRF_SOAK") != nullptr; }
  static int Rounds(int brief, int full) { return IsLong() ? full : brief; }
  static void Report(const std::string& figure) {
    if (IsLong()) std::cout << "    " << figure << '\n';
  }

  void Start(std::vector<std::string> flags = {}) {
    // The thread sanitizer cannot see how TBB's threads meet.
    flags.insert(flags.end(), {"--threads", "1"});
    server_.reset();
    server_ = std::make_unique<ServerProcess>(data_, flags);
    client_ = std::make_unique<Client>(server_->grpc());
  }

  // A sanitizer that has found something changes the exit code.
  void TearDown() override { EXPECT_EQ(server_->Stop(SIGTERM), 0) << server_->Log(); }

  int Below(int limit) { return static_cast<int>(random_() % limit); }

  using Observed = std::map<std::pair<int64_t, std::string>, double>;
  Observed StoredReadings() {
    Observed observed;
    for (const v1::Estimate& row : Must(Ask(*client_, "first_time {}")).estimates) {
      if (row.has_observed()) observed[{row.time().seconds(), row.sensor()}] = row.observed();
    }
    return observed;
  }

  TempDirectory files_;
  std::string data_ = files_ / "data";
  std::mt19937 random_{1};
  std::unique_ptr<ServerProcess> server_;
  std::unique_ptr<Client> client_;
};

TEST_F(SoakTest, Kill9DuringIngestAndTrainingLosesNoAcknowledgedReading) {
  constexpr int64_t kHoursPerBatch = 4;
  Start();
  Must(client_->CreateModel("m", Triangle("window_steps: 2000")));
  Must(client_->WriteObservations(Batch(WaveRows(0, 40))));
  std::atomic<int64_t> hours = 40;
  std::atomic<int64_t> version = 0;
  const int kills = Rounds(8, 200);
  for (int round = 0; round < kills; ++round) {
    std::jthread writer([&] {
      const auto stream = client_->StreamObservations();
      while (stream->Send(Batch(WaveRows(hours, kHoursPerBatch))).ok() &&
             stream->AwaitAcknowledgement().ok())
        hours += kHoursPerBatch;
    });
    std::jthread trainer([&] {
      for (auto trained = client_->TrainModel("m"); trained.ok();
           trained = client_->TrainModel("m"))
        version = trained->version();
    });
    std::this_thread::sleep_for(std::chrono::microseconds(Below(200'000)));
    server_->Stop(SIGKILL);
    writer.join();
    trainer.join();
    Start();
    const v1::ModelStatus status = Must(client_->GetModel("m")).status();
    // The batch in flight is there whole, or not at all.
    ASSERT_THAT(status.reading_count() - 3 * hours, testing::AnyOf(0, 3 * kHoursPerBatch));
    ASSERT_GE(status.serving().version(), version);
  }
  const Observed stored = StoredReadings();
  for (const v1::Observation& row : WaveRows(0, hours))
    ASSERT_EQ(stored.at({row.time().seconds(), row.sensor()}), row.value());
  Report(absl::StrCat(kills, " kills; all ", 3 * hours, " acknowledged readings and ",
                      version.load(), " versions survived"));
}

TEST_F(SoakTest, AFullDiskRefusesWritesKeepsServingAndRecovers) {
  // Given a small file system, this fills it. Otherwise it limits the size of the server's files.
  const char* small = std::getenv("STDGMRF_SMALL_DISK");
  if (small != nullptr) data_ = std::string(small) + "/data";
  Start();
  Must(client_->CreateModel("m", Triangle("window_steps: 200 retrain_interval {}")));
  Must(client_->WriteObservations(Batch(WaveRows(0, 200))));
  Must(client_->TrainModel("m"));
  const auto set_full = [&](bool full) {
    const rlimit limit = {full ? 400'000 : RLIM_INFINITY, RLIM_INFINITY};
    if (small == nullptr) {
      ASSERT_EQ(prlimit(server_->pid(), RLIMIT_FSIZE, &limit, nullptr), 0);
      return;
    }
    const std::string ballast = std::string(small) + "/ballast";
    std::filesystem::remove(ballast);
    for (std::ofstream out(ballast); full && out;) out << std::string(4096, 'x') << std::flush;
  };
  set_full(true);
  int64_t hours = 200;
  absl::Status status;
  while ((status = client_->WriteObservations(Batch(WaveRows(hours, 200))).status()).ok())
    hours += 200;
  EXPECT_TRUE(Fails(status, absl::StatusCode::kResourceExhausted, "some space"));
  EXPECT_EQ(StoredReadings().size(), 3 * hours);
  set_full(false);
  Must(client_->WriteObservations(Batch(WaveRows(hours, 200))));
  Start();
  EXPECT_EQ(StoredReadings().size(), 3 * (hours + 200));
}

TEST_F(SoakTest, EverythingAtOnce) {
  Start({"--memory-budget", "1MiB"});
  std::atomic<bool> done = false;
  std::atomic<int64_t> hour = 0;
  std::vector<std::jthread> threads;
  std::array<std::atomic<int>, 10> successes = {};
  const auto repeat = [&](std::atomic<int>& count, const std::function<absl::Status()>& act) {
    threads.emplace_back([&, act] {
      while (!done) {
        const absl::Status status = act();
        count += status.ok() ? 1 : 0;
        EXPECT_TRUE(status.ok() || absl::IsNotFound(status) || absl::IsFailedPrecondition(status) ||
                    absl::IsCancelled(status))
            << status;
        if (!status.ok()) std::this_thread::sleep_for(std::chrono::milliseconds(2));
      }
    });
  };
  const auto write = [&] {
    return client_->WriteObservations(Batch(WaveRows(hour++, 3))).status();
  };
  repeat(successes[0], write);
  repeat(successes[0], write);
  repeat(successes[1], [&] { return Ask(*client_).status(); });
  repeat(successes[2], [&] {
    return Ask(*client_, hour % 2 == 0 ? "allow_stale: true" : "horizon_steps: 3").status();
  });
  repeat(successes[3], [&] {
    const auto request = FromText<v1::WatchPosteriorRequest>("model: 'models/m'");
    return client_->WatchPosterior(
        request, [&](const auto&) { return ++successes[3], absl::CancelledError(); });
  });
  repeat(successes[4], [&] { return client_->TrainModel("m").status(); });
  repeat(successes[5], [&] {
    const std::string fields =
        absl::StrCat("model: 'models/m' move { id: 'c' point { y: ", 1 + hour % 3, " } }");
    return client_->UpdateSensors(FromText<v1::UpdateSensorsRequest>(fields)).status();
  });
  repeat(successes[6], [&] {
    return client_->PinVersion("m", 0).IgnoreError(), client_->UnpinVersion("m").status();
  });
  repeat(successes[7], [&] {
    server_->Metric("stdgmrf_models");
    return client_->ExportModel("m", [](const auto&) { return absl::OkStatus(); });
  });
  repeat(successes[8], [&] {
    auto request =
        FromText<v1::InvalidateReadingsRequest>("model: 'models/m' selection { sensors: 'b' }");
    request.set_undo(hour % 2 == 0);
    client_->QuerySensors(FromText<v1::QuerySensorsRequest>("model: 'models/m'")).IgnoreError();
    return client_->InvalidateReadings(request).status();
  });
  repeat(successes[9], [&] {
    httplib::Client http("http://" + server_->http());
    const std::string lines = absl::StrCat("m,id=a value=10 ", hour.load(), "\nm,id=z value=1 0");
    EXPECT_THAT(http.Post("/write?db=m&precision=h", lines, "text/plain")->status,
                testing::AnyOf(204, 404));
    const int code = http.Get("/api/v1/models/m/network")->status;
    EXPECT_THAT(code, testing::AnyOf(200, 404, 409, 504));
    return code == 200 ? absl::OkStatus() : absl::NotFoundError("");
  });
  const int rounds = Rounds(3, 60);
  for (int round = 1; round <= rounds; ++round) {
    Must(client_->CreateModel(
        "m",
        Triangle(
            "window_steps: 50 retrain_interval { nanos: 1000000 } retention { seconds: 720000 }")));
    for (const std::atomic<int>& count : successes) {
      for (const int before = count; count < before + 2;)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    done = round == rounds;
    Must(client_->DeleteModel("m"));
  }
  threads.clear();
  EXPECT_TRUE(Must(client_->ListModels()).empty());
  Report(absl::StrCat(rounds, " deletions amid ",
                      std::accumulate(successes.begin(), successes.end(), 0),
                      " calls that succeeded"));
}

TEST_F(SoakTest, RandomOperationsAgreeWithAMap) {
  Start();
  std::optional<std::map<std::pair<int64_t, std::string>, double>>
      readings;  // By instant and sensor.
  std::vector<std::string> sensors;
  // Otherwise a random value might be screened out of its step's average.
  const v1::Model model = Triangle("window_steps: 8 options { trust_readings: true }");
  const int operations = Rounds(300, 5000);
  for (int round = 0; round < operations; ++round) {
    const int choice = Below(100);
    if (choice < 8) {
      ASSERT_EQ(client_->CreateModel("m", model).ok(), !readings);
      if (!readings) readings.emplace(), sensors = {"a", "b", "c"};
    } else if (choice < 9) {
      ASSERT_EQ(client_->DeleteModel("m").ok(), readings.has_value());
      readings.reset();
    } else if (choice < 11) {
      Start();
    } else if (choice < 14) {
      const std::string id(1, static_cast<char>('a' + Below(6)));
      const std::string fields = absl::StrCat("model: 'models/m' add { id: '", id,
                                              "' point { x: ", Below(3), " y: ", Below(3), " } }");
      const bool fresh = readings && std::ranges::count(sensors, id) == 0;
      ASSERT_EQ(client_->UpdateSensors(FromText<v1::UpdateSensorsRequest>(fields)).ok(), fresh);
      if (fresh) sensors.push_back(id);
    } else if (choice < 18) {
      ASSERT_EQ(client_->TrainModel("m").ok(), readings && !readings->empty());
    } else if (choice < 80) {
      const v1::Observation row =
          Reading({static_cast<char>('a' + Below(6))}, Below(16) * kHour / 2, Below(9));
      const auto response = client_->WriteObservations(Batch({row}));
      ASSERT_EQ(response.ok(), readings.has_value());
      if (!readings) continue;
      ASSERT_EQ(response->accepted_count(), std::ranges::count(sensors, row.sensor()));
      if (response->accepted_count() == 1)
        (*readings)[{row.time().seconds(), row.sensor()}] = row.value();
    } else if (readings && !readings->empty()) {
      Observed expected;
      for (const auto& [key, value] : *readings) {
        const auto [entry, first] =
            expected.try_emplace({key.first / kHour * kHour, key.second}, value);
        if (!first) entry->second = (entry->second + value) / 2;
      }
      ASSERT_EQ(StoredReadings(), expected);
    }
  }
  Report(absl::StrCat(operations, " operations agreed"));
}

TEST_F(SoakTest, FiveHundredWatchersHoldNoThreadsAndStarveNoCall) {
  constexpr int kWatchers = 500;
  Start();
  Must(client_->CreateModel("m", Triangle()));
  Must(client_->WriteObservations(Batch(WaveRows(0, 30))));
  Must(client_->TrainModel("m"));
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto stub = v1::InferenceService::NewStub(
      grpc::CreateCustomChannel(server_->grpc(), grpc::InsecureChannelCredentials(), arguments));
  std::vector<grpc::ClientContext> contexts(kWatchers);
  std::vector<std::unique_ptr<grpc::ClientReader<v1::WatchPosteriorResponse>>> streams;
  streams.reserve(kWatchers);
  for (auto& context : contexts)
    streams.push_back(
        stub->WatchPosterior(&context, FromText<v1::WatchPosteriorRequest>("model: 'models/m'")));
  std::vector<absl::Duration> delays;
  for (int hour = 29; hour < 29 + Rounds(3, 100); ++hour) {
    for (const auto& stream : streams) {
      v1::WatchPosteriorResponse update;
      ASSERT_TRUE(stream->Read(&update));
      ASSERT_EQ(update.part().estimates(0).time().seconds(), hour * kHour);
    }
    Must(client_->WriteObservations(Batch(WaveRows(hour + 1, 1))));
    // For long enough to span the solve and the fan-out.
    for (int call = 0; call < 300; ++call) {
      const absl::Time start = absl::Now();
      Must(client_->GetModel("m"));
      delays.push_back(absl::Now() - start);
    }
  }
  const std::filesystem::directory_iterator tasks(absl::StrCat("/proc/", server_->pid(), "/task"));
  const int64_t threads = std::distance(tasks, {});
  EXPECT_LT(threads, kWatchers / 4);
  std::ranges::sort(delays);
  const absl::Time stopping = absl::Now();
  EXPECT_EQ(server_->Stop(SIGTERM), 0) << server_->Log();
  Report(absl::StrFormat(
      "%d threads; a unary call took %.2f ms at the median, %.2f at p99 and %.2f at most; SIGTERM "
      "took %.2f s",
      threads, absl::ToDoubleMilliseconds(delays[delays.size() / 2]),
      absl::ToDoubleMilliseconds(delays[delays.size() * 99 / 100]),
      absl::ToDoubleMilliseconds(delays.back()), absl::ToDoubleSeconds(absl::Now() - stopping)));
  for (const auto& stream : streams) {
    for (v1::WatchPosteriorResponse unread; stream->Read(&unread);) continue;
    EXPECT_EQ(stream->Finish().error_code(), grpc::StatusCode::UNAVAILABLE);
  }
  Start();
}

TEST_F(SoakTest, FiveHundredSlowOrIdleConnectionsHoldUpNoHttpCall) {
  Start();
  Must(client_->CreateModel("m", Triangle()));
  Must(client_->WriteObservations(Batch(WaveRows(0, 30))));
  Must(Ask(*client_));
  const std::array<std::string, 3> starts = {
      "", "GET /healthz HTT", "POST /write?db=m HTTP/1.1\r\nContent-Length: 9\r\n\r\n#"};
  std::deque<RawConnection> connections;
  for (int i = 0; i < 500; ++i) connections.emplace_back(server_->http(), starts.at(i % 3));
  for (const char* path : {"/healthz", "/api/v1/models/m/network"}) {
    absl::Duration longest;
    for (int call = 0; call < Rounds(5, 200); ++call) {
      const absl::Time start = absl::Now();
      ASSERT_EQ(httplib::Client("http://" + server_->http()).Get(path)->status, 200);
      longest = std::max(longest, absl::Now() - start);
    }
    Report(absl::StrFormat("%s took at most %.1f ms", path, absl::ToDoubleMilliseconds(longest)));
  }
  // None was dropped to make room: a sender that goes on at last is answered.
  connections[2].Send("12345678");
  EXPECT_EQ(connections[2].Read(12), "HTTP/1.1 204");
}

TEST_F(SoakTest, AYearOfHourlyReadingsLeavesTheWorkFlat) {
  constexpr int kSensors = 12;
  const auto set_clock = [&](int64_t hour) {
    std::filesystem::rename(files_.Write("next", absl::StrCat(hour * kHour)), files_ / "clock");
  };
  set_clock(0);
  Start({"--clock-file", files_ / "clock"});
  const int part = Rounds(60, 730);  // Hours.
  auto model = FromText<v1::Model>(
      absl::StrCat("step { seconds: 3600 } retrain_interval { seconds: 86400 } window_steps: ",
                   Rounds(30, 168)));
  for (int sensor = 0; sensor < kSensors; ++sensor) {
    *model.mutable_network()->add_sensors() = FromText<v1::Sensor>(
        absl::StrCat("id: '", sensor, "' point { x: ", sensor % 4, " y: ", sensor / 4, " }"));
  }
  Must(client_->CreateModel("m", model));
  std::normal_distribution<double> normal;
  std::vector<double> state(kSensors + 1);
  std::vector<double> kept_bytes;
  for (int64_t first = 0; first < int64_t{part} * Rounds(3, 12); first += part) {
    std::vector<absl::Duration> delays;
    for (int64_t hour = first; hour < first + part; ++hour) {
      set_clock(hour);
      for (double& level : state) level = 0.9 * level + normal(random_);
      std::vector<v1::Observation> rows;
      for (int sensor = 0; sensor < kSensors; ++sensor) {
        if (Below(10) > 0)
          rows.push_back(Reading(absl::StrCat(sensor), hour * kHour,
                                 Wave(hour) + state.back() + 0.3 * state[sensor]));
      }
      const absl::Time start = absl::Now();
      Must(client_->WriteObservations(Batch(rows)));
      if (hour < 24) continue;
      const Answer answer =
          Must(Ask(*client_, absl::StrCat("first_time { seconds: ", hour * kHour, " }")));
      delays.push_back(absl::Now() - start);
      ASSERT_TRUE(answer.parts[0].report().converged());
      ASSERT_NEAR(answer.estimates[0].mean(), Wave(hour) + state.back() + 0.3 * state[0], 5);
    }
    // The replay may outrun the schedule, but then a training is due or under way.
    while (server_->Metric("stdgmrf_trainings_total{model=\"m\"}") <=
           static_cast<double>(kept_bytes.size()))
      absl::SleepFor(absl::Milliseconds(5));
    kept_bytes.push_back(server_->Metric("stdgmrf_snapshot_bytes{model=\"m\"}"));
    std::ranges::sort(delays);
    Report(absl::StrFormat(
        "month %2d: %5.1f MiB resident, %5.1f ms from a write to its answer at the median, %3.0f "
        "trainings",
        first / part + 1, server_->Metric("process_resident_memory_bytes") / (1 << 20),
        absl::ToDoubleMilliseconds(delays[delays.size() / 2]),
        server_->Metric("stdgmrf_trainings_total{model=\"m\"}")));
  }
  // The first part of the short version is shorter than the window with its context.
  EXPECT_THAT(kept_bytes, testing::Each(testing::Le(kept_bytes[1])));
}

}  // namespace
}  // namespace stdgmrf
