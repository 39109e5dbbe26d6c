// An answer depends on the parameter version and the readings alone. These tests put the same cells
// to the real server in every way that it can be asked.

#include <csignal>
#include <map>

#include "absl/strings/str_cat.h"
#include "tests/support/awkward_network.h"
#include "tests/support/processes.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

constexpr int kNodes = AwkwardNetwork::kNodes;
constexpr int kSteps = AwkwardNetwork::kSteps;
constexpr int kTrained = AwkwardNetwork::kTrained;
constexpr int kHorizon = 12;
constexpr int kBackcast = 5;
constexpr double kTolerance = 0.05;  // In sd.

std::string Range(int first, int last) {
  return absl::StrCat(" first_time { seconds: ", first * kHour,
                      " } last_time { seconds: ", last * kHour, " } ");
}

class OneAnswer : public testing::TestWithParam<uint32_t> {
 protected:
  void Restart() {
    server_.reset();
    server_ = std::make_unique<ServerProcess>(files_ / "data");
    client_ = std::make_unique<Client>(server_->grpc());
  }

  // Half of the seeds solve by conjugate gradients, and half with the banded factor.
  void Create() {
    auto model = FromText<v1::Model>(
        "step { seconds: 3600 } window_steps: 1000 retrain_interval {} options { iterations: 60 }");
    model.mutable_options()->set_always_iterate(GetParam() / 2 % 2 == 1);
    for (int node = 0; node < kNodes; ++node) {
      v1::Sensor& sensor = *model.mutable_network()->add_sensors();
      sensor.set_id(absl::StrCat(node));
      sensor.mutable_point()->set_x(field_.sites[node].x);
      sensor.mutable_point()->set_y(field_.sites[node].y);
    }
    Must(client_->CreateModel("m", model));
  }

  std::vector<v1::Observation> Rows(int begin, int end) const {
    std::vector<v1::Observation> rows;
    for (int cell = begin * kNodes; cell < end * kNodes; ++cell) {
      const auto add = [&](const std::string& covariate, double value) {
        if (std::isnan(value)) return;
        rows.emplace_back(Reading(absl::StrCat(cell % kNodes), cell / kNodes * kHour, value))
            .set_covariate(covariate);
      };
      add("", field_.readings.value[cell]);
      for (const auto& [name, table] : field_.readings.covariates) add(name, table[cell]);
    }
    return rows;
  }

  // Each reading is late by a random number of steps, and the window is solved after every batch.
  void StreamTheRest() {
    std::map<int, std::vector<v1::Observation>> batches;
    std::geometric_distribution<int> delay(0.4);
    for (const v1::Observation& row : Rows(kTrained, kSteps))
      batches[(static_cast<int>(row.time().seconds() / kHour) + delay(random_)) / 2].push_back(row);
    for (const auto& [turn, rows] : batches) {
      Must(client_->WriteObservations(Batch(rows)));
      Must(Ask(*client_, "sensors: '0'" + Range(kTrained - 1, kTrained - 1)));
    }
  }

  const v1::Estimate& Expected(const google::protobuf::Timestamp& time,
                               const std::string& sensor) const {
    return expected_.at((time.seconds() / kHour + kBackcast) * kNodes + std::stoi(sensor));
  }

  void ExpectTheSame(const std::vector<v1::Estimate>& rows, const std::string& how) const {
    ASSERT_FALSE(rows.empty()) << how;
    for (const v1::Estimate& row : rows) {
      const v1::Estimate& expected = Expected(row.time(), row.sensor());
      if (std::abs(row.mean() - expected.mean()) <= kTolerance * expected.sd() &&
          std::abs(row.sd() / expected.sd() - 1) <= 0.1 && row.fault() == expected.fault())
        continue;
      FAIL() << how << "\n" << row.ShortDebugString() << "\n" << expected.ShortDebugString();
    }
  }

  void AskAndCompare(const std::string& fields) {
    ExpectTheSame(Must(Ask(*client_, fields)).estimates, fields);
  }

  void CompareAverages(int first, int last, const std::string& sensors) {
    const auto rows = Must(AskAverages(
        *client_, "per_sensor: true period { seconds: 3600 }" + Range(first, last) + sensors));
    ASSERT_FALSE(rows.empty());
    for (const v1::AverageEstimate& row : rows) {
      const v1::Estimate& expected = Expected(row.start_time(), row.sensor());
      ASSERT_NEAR(row.mean(), expected.mean(), kTolerance * expected.sd())
          << row.ShortDebugString();
      // An average's sd comes from samples, which are less sure of a long tail.
      const double skew = std::abs(expected.mean() - expected.median()) / expected.sd();
      ASSERT_NEAR(row.sd() / expected.sd(), 1, 0.3 * (1 + skew)) << row.ShortDebugString();
    }
  }

  // The bounds are five standard errors of that many samples.
  void CompareSamples(int first, int last) {
    constexpr int kCount = 300;
    std::map<const v1::Estimate*, std::pair<double, double>> moments;
    for (const auto& row :
         Must(AskSamples(*client_, absl::StrCat("count: ", kCount, Range(first, last))))) {
      const v1::Estimate& expected = Expected(row.time(), row.sensor());
      const double z = (row.value() - expected.mean()) / expected.sd();
      moments[&expected].first += z / kCount;
      moments[&expected].second += z * z / kCount;
    }
    ASSERT_EQ(moments.size(), (last - first + 1) * kNodes);
    double variance = 0;
    for (const auto& [expected, sums] : moments) {
      ASSERT_NEAR(sums.first, 0, 5 / std::sqrt(kCount)) << expected->ShortDebugString();
      ASSERT_NEAR(std::sqrt(sums.second), 1, 0.05 + 5 / std::sqrt(2 * kCount))
          << expected->ShortDebugString();
      variance += sums.second / static_cast<double>(moments.size());
    }
    EXPECT_NEAR(std::sqrt(variance), 1, 0.05);
  }

  std::vector<v1::Estimate> Watched(int steps) {
    std::vector<v1::Estimate> rows;
    const auto request =
        FromText<v1::WatchPosteriorRequest>(absl::StrCat("model: 'models/m' steps: ", steps));
    const absl::Status ended = client_->WatchPosterior(request, [&](const auto& update) {
      rows.insert(rows.end(), update.part().estimates().begin(), update.part().estimates().end());
      return update.last() ? absl::AbortedError("") : absl::OkStatus();
    });
    EXPECT_TRUE(absl::IsAborted(ended));
    return rows;
  }

  void CompareEveryQuestion() {
    AskAndCompare(Range(-kBackcast, kSteps - 1 + kHorizon));
    AskAndCompare("horizon_steps: 1");
    AskAndCompare(Range(kSteps + 3, kSteps + 4));
    AskAndCompare(Range(-1, -1));
    ExpectTheSame(Watched(10), "watched");
    for (int turn = 0; turn < 2; ++turn) {
      const int step = static_cast<int>(random_() % kSteps);
      const std::string sensor = absl::StrCat("sensors: '", turn, "'");
      AskAndCompare(sensor + Range(step, step));
      CompareAverages(step, step, sensor);
    }
    for (const int node : {0, 1, 7}) {
      auto place = FromText<v1::Sensor>(absl::StrCat("id: '", node, "'"));
      place.mutable_point()->set_x(field_.sites[node].x);
      place.mutable_point()->set_y(field_.sites[node].y);
      auto rows = Must(Ask(*client_, "places {" + place.ShortDebugString() + "}" +
                                         Range(kSteps - 50, kSteps)))
                      .estimates;
      for (v1::Estimate& row : rows) row.set_fault(Expected(row.time(), row.sensor()).fault());
      ExpectTheSame(rows, "as a place");
    }
  }

  AwkwardNetwork field_{GetParam()};
  std::mt19937 random_{GetParam()};
  TempDirectory files_;
  std::unique_ptr<ServerProcess> server_;
  std::unique_ptr<Client> client_;
  std::vector<v1::Estimate> expected_;  // From a backcast to a forecast.
};

TEST_P(OneAnswer, HoweverAndWheneverACellIsAsked) {
  Restart();
  Create();
  Must(client_->WriteObservations(Batch(Rows(0, kTrained))));
  Must(client_->TrainModel("m"));
  StreamTheRest();
  const std::vector<v1::Estimate> live = Must(Ask(*client_)).estimates;

  Restart();
  expected_ = Must(Ask(*client_, Range(-kBackcast, kSteps - 1 + kHorizon))).estimates;
  std::map<v1::Fault, int> faults;
  for (const v1::Estimate& row : expected_) ++faults[row.fault()];
  ASSERT_EQ(faults.size(), 4) << "every kind of fault should be found";
  ExpectTheSame(live, "after live updates");
  CompareEveryQuestion();

  Must(SetWindow(*client_, 20 + static_cast<int>(random_() % 100)));
  CompareEveryQuestion();
  CompareAverages(-2, 2, "");
  CompareAverages(kSteps - 3, kSteps + 2, "");
  CompareSamples(kSteps - 2, kSteps + 1);
  EXPECT_EQ(server_->Stop(SIGTERM), 0);
}

// `./dev soak` tries many more networks.
INSTANTIATE_TEST_SUITE_P(Seeds, OneAnswer,
                         testing::Range(1U, std::getenv("STDGMRF_SOAK") ? 41U : 5U));

}  // namespace
}  // namespace stdgmrf
