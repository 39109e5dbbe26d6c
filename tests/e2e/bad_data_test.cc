// Taking readings back, and finding the sensors whose readings should be.

#include "tests/e2e/operator_fixture.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

class BadDataTest : public OperatorTest {
 protected:
  static Sender OffsetOfS3(int first, int end, double offset) {
    return [=](int hour, int sensor, double value) {
      return value + (sensor == 3 && hour >= first && hour < end ? offset : 0);
    };
  }

  // Of a sensor's estimates, against what it would have read if it were sound.
  double Bias(int sensor, int first, int end) {
    double sum = 0;
    for (int hour = first; Row & row : Table({"query", "m", "--node", absl::StrCat("s", sensor),
                                              "--from", TimeAt(first), "--to", TimeAt(end - 1)}))
      sum += std::stod(row["mean"]) - field_.At(hour++, sensor);
    return sum / (end - first);
  }
};

TEST_F(BadDataTest, AWeekThatReadHighCanBeTakenBackAndRestored) {
  Create();
  Feed(0, 500, OffsetOfS3(200, 368, 5));
  Succeed({"train", "m"});
  const std::string before = Succeed({"query", "m"}).out;
  const std::string read = Cell("s3", 300)["observed"];
  EXPECT_NEAR(Bias(3, 200, 368), 5, 0.2);
  EXPECT_THAT(Succeed({"invalidate", "m", "--node", "Site 3", "--from", TimeAt(200), "--to",
                       TimeAt(367), "--reason", "=in the sun"})
                  .err,
              testing::AllOf(HasSubstr("Invalidated 168 readings"), HasSubstr("train it again")));
  const auto expect_invalid = [&] {
    EXPECT_NEAR(Bias(3, 200, 368), 0, 0.5);
    Row row = Cell("s3", 300);
    EXPECT_EQ(row["observed"] + row["fault"] + row["reason"], read + "invalid'=in the sun");
    EXPECT_EQ(Cell("s3", 199)["fault"] + Cell("s3", 368)["fault"], "");
  };
  expect_invalid();
  Start();
  Succeed({"export", "m", files_ / "m.stdgmrf"});
  Succeed({"delete", "m"});
  Succeed({"import", "m", files_ / "m.stdgmrf"});
  expect_invalid();

  Succeed(
      {"invalidate", "m", "--node", "s3", "--from", TimeAt(250), "--to", TimeAt(259), "--undo"});
  std::vector<Row> spans = Table({"sensors", "m", "--invalid"});
  ASSERT_EQ(spans.size(), 2);
  EXPECT_EQ(spans[0]["to"] + spans[1]["from"], TimeAt(249) + TimeAt(260));
  Succeed({"invalidate", "m", "--node", "s3", "--undo"});
  EXPECT_EQ(Succeed({"query", "m"}).out, before);
}

TEST_F(BadDataTest, AnOpenSpanCoversLaterReadingsAndTheModelRelearns) {
  Create({"--retrain-every", "1000h"});
  Feed(0, 100);
  Succeed({"train", "m"});
  const double version = Gauge("parameter_version");
  EXPECT_THAT(Succeed({"invalidate", "m", "--label", "side=west", "--from", TimeAt(90)}).err,
              HasSubstr("being trained again"));
  Await([&] { return Gauge("parameter_version") > version; });
  Feed(100, 101);
  EXPECT_EQ(Cell("s1", 100)["fault"] + "," + Cell("s2", 100)["fault"], "invalid,");
  EXPECT_EQ(Gauge("flagged_sensors"), 0);
  // With nothing left that counts, it still answers.
  Succeed({"pin", "m", "1"});
  Succeed({"invalidate", "m", "--label", "side=west"});
  Succeed({"invalidate", "m", "--label", "side=east"});
  EXPECT_NEAR(std::stod(Cell("s2", 100)["mean"]), 20, 5);
  EXPECT_THAT(server_->Run({"train", "m"}).err, HasSubstr("no readings to learn from"));
  for (const auto& [flag, words] :
       {std::pair("--node=s9", "not among"), {"--reason=x", "--node or --label"}})
    EXPECT_THAT(server_->Run({"invalidate", "m", flag}).err, HasSubstr(words));
}

TEST_F(BadDataTest, OneQuantityCanBeRestoredAlone) {
  Create({"--quantity", "t", "--quantity", "rh", "--retrain-every", "0"});
  Feed(0, 30);
  Succeed({"ingest", "m", "-", "--quantity", "rh"}, absl::StrCat("time,s1\n", TimeAt(5), ",60\n"));
  Succeed({"invalidate", "m", "--node", "s1"});
  Succeed({"invalidate", "m", "--node", "s1", "--quantity", "t", "--undo"});
  std::vector<Row> rows = Table({"query", "m", "--node", "s1", "--quantity", "t"});
  EXPECT_EQ(rows.at(5)["fault"], "");
  EXPECT_EQ(Table({"sensors", "m", "--invalid"}).at(0)["quantity"], "rh");
}

TEST_F(BadDataTest, OnlyAnAdminDeletesReadings) {
  Create();
  Feed(0, 30);
  Start({"--tokens-file",
         files_.Write("tokens",
                      "read:rrrrrrrrrrrrrrrr,write:wwwwwwwwwwwwwwww,admin:aaaaaaaaaaaaaaaa")});
  const auto as = [&](char role, const char* flag) {
    return server_->Run({"--token-file", files_.Write("token", std::string(16, role)), "invalidate",
                         "m", "--node", "s1", "--from", TimeAt(10), "--to", TimeAt(14), flag});
  };
  EXPECT_EQ(as('r', "--reason=x").exit_code, 5);
  EXPECT_EQ(as('w', "--reason=x").exit_code, 0);
  EXPECT_EQ(as('w', "--delete").exit_code, 5);
  EXPECT_THAT(as('a', "--delete").err, HasSubstr("Deleted 5 readings, from " + TimeAt(10)));
  Start();
  EXPECT_EQ(Table({"list"})[0]["readings"], "235");
  EXPECT_EQ(Cell("s1", 12)["observed"] + Cell("s1", 12)["fault"], "");
}

TEST_F(BadDataTest, ARetentionSaysWhatItDeletesAndKeepsAStep) {
  Create();
  Feed(0, 100);
  EXPECT_THAT(server_->Run({"update", "m", "--retention", "6m"}).err, HasSubstr("under one step"));
  EXPECT_THAT(
      server_->Run({"create", "n", "--nodes=-", "--step=1h", "--retention=6m"}, "id\na\n").err,
      HasSubstr("under one step"));
  EXPECT_TRUE(IsInvalid(Client(server_->grpc())
                            .UpdateModel(FromText<v1::UpdateModelRequest>(
                                "model { name: 'models/m' retention { seconds: 360 } } update_mask "
                                "{ paths: 'retention' }")),
                        "under one step"));
  EXPECT_THAT(Succeed({"update", "m", "--retention", "30d"}).err, HasSubstr("no readings yet"));
  EXPECT_EQ(Table({"list"})[0]["readings"], "800");
  EXPECT_THAT(
      Succeed({"update", "m", "--retention", "49h"}).err,
      HasSubstr(absl::StrCat("deletes 400 readings, from ", TimeAt(0), " to ", TimeAt(49))));
  Await([&] { return Table({"list"})[0]["readings"] == "400"; });
  Await([&] {
    return absl::StrContains(server_->Log(),
                             R"("event":"readings_expired","model":"models/m","count":)");
  });
}

TEST_F(BadDataTest, AnOffsetIsReportedThroughRetrainingUntilItIsAccepted) {
  Create();
  Feed(0, 300);
  Succeed({"train", "m"});
  EXPECT_EQ(SensorRow("s3")["problem"], "");
  Feed(300, 348, OffsetOfS3(300, 600, 3));
  const auto expect_reported = [&](int hour) {
    Row row = SensorRow("s3");
    EXPECT_EQ(row["problem"] + row["since"] + row["left_out"], "offset" + TimeAt(300) + "no");
    EXPECT_NEAR(std::stod(row["offset"]), 3, 0.6);
    EXPECT_EQ(Cell("s3", hour)["fault"], "");
    EXPECT_EQ(Gauge("unhealthy_sensors"),
              std::ranges::count_if(Table({"sensors", "m"}), [](const Row& listed) {
                return !listed.at("problem").empty();
              }));
    const std::string labels = R"({model="m",problem="offset",quantity="value",sensor="s3"})";
    EXPECT_NEAR(server_->Metric("stdgmrf_sensor_problem_offset" + labels), 3, 0.6);
    EXPECT_EQ(server_->Metric("stdgmrf_sensor_problem_start_time_seconds" + labels),
              kStart + 300 * kHour);
  };
  expect_reported(347);
  Feed(348, 560, OffsetOfS3(300, 600, 3));
  Succeed({"train", "m"});
  Start();
  expect_reported(559);

  Succeed({"sensors", "m", "--accept", "s3"});
  EXPECT_EQ(SensorRow("s3")["problem"], "");
  Succeed({"train", "m"});
  Feed(560, 600, OffsetOfS3(300, 600, 3));
  EXPECT_EQ(SensorRow("s3")["problem"], "");
  Row past = Table({"sensors", "m", "--problems", "--node", "s3"}).at(0);
  EXPECT_NEAR(std::stod(past["offset"]), -3, 0.6);
  EXPECT_EQ(past["until"], TimeAt(300));
}

TEST_F(BadDataTest, AChangeOfUnitIsLeftOutFromItsFirstReading) {
  Create();
  Feed(0, 240, [](int hour, int sensor, double value) {
    return sensor == 3 && hour >= 160 ? 1.8 * value + 32 : value;
  });
  for (int hour = 0; Row & row : Table({"query", "m", "--node", "s3"}))
    ASSERT_EQ(row["fault"], hour++ < 160 ? "" : "miscalibrated") << row["time"];
  EXPECT_NEAR(Bias(3, 160, 240), 0, 1);
  Row row = SensorRow("s3");
  EXPECT_EQ(row["state"] + row["problem"] + row["left_out"], "flaggedgainyes");
  EXPECT_NEAR(std::stod(row["gain"]), 1.8, 0.3);
  // Readings that are sent again, corrected, count at once.
  Feed(160, 240);
  EXPECT_EQ(Cell("s3", 170)["fault"] + SensorRow("s3")["problem"], "");
}

}  // namespace
}  // namespace stdgmrf
