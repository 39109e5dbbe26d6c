// The commands for questions, versions, sensors and backups, against the real server.

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "tests/support/processes.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

class CommandsTest : public testing::Test {
 protected:
  void SetUp() override {
    files_.Write("nodes.csv", "id,lat,lon\na,48,2\nb,48,2.1\nc,48.1,2\n");
    std::string readings = "time,node,value\n";
    for (const v1::Observation& row : WaveRows(473'352, 72)) {
      absl::StrAppend(&readings, row.time().seconds(), ",", row.sensor(), ",", row.value(), "\n");
    }
    Succeed("create m --step 1h --iterations 30 --retrain-every 0 --nodes " + files_ / "nodes.csv");
    Succeed("ingest m " + files_.Write("readings.csv", readings));
  }

  Outcome Run(const std::string& words) { return server_.Run(absl::StrSplit(words, ' ')); }
  std::string Succeed(const std::string& words) {
    const Outcome outcome = Run(words);
    EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
    return outcome.out;
  }

  TempDirectory files_;
  ServerProcess server_{files_ / "data"};
};

TEST_F(CommandsTest, Questions) {
  EXPECT_EQ(CsvRows(Succeed("query m --horizon 2 --node b"))[1][0], "2024-01-04T01:00:00Z");
  EXPECT_THAT(Succeed("query m --at 48.05,2.02 --limit 35"),
              testing::AllOf(testing::HasSubstr(
                                 ",fault,exceedance,lat,lon,screened,relation,reason,correction\n"),
                             testing::EndsWith(",48.05,2.02,,,,\n")));
  EXPECT_THAT(Run("query m --at 2.02,48.05").err, testing::HasSubstr("swapped"));
  EXPECT_EQ(CsvRows(Succeed("query m --grid 4x3 --bounds 48,2,48.2,2.3")).back()[10], "2.3");
  EXPECT_EQ(CsvRows(Succeed("average m --period 24h --per-node --limit 10")).size(), 9);
  EXPECT_EQ(CsvRows(Succeed("sample m --count 2 --horizon 5")).size(), 30);
  EXPECT_EQ(CsvRows(Succeed("watch m --count 1 --steps 2")).size(), 6);
  EXPECT_THAT(Succeed("watch m --count 1 --node a --format json"),
              testing::MatchesRegex("\\{\"time\":\"2024-01-03T23[^\n]*\\}\n"));
  EXPECT_THAT(Run("query m --stale").err, testing::HasSubstr("still current"));
  const auto served = CsvRows(Succeed("evaluate m"));
  ASSERT_EQ(served.size(), 3);
  EXPECT_EQ(served[1][0], "linear interpolation");
  EXPECT_EQ(CsvRows(Succeed("evaluate " + files_ / "readings.csv" + " --iterations 30 --nodes " +
                            files_ / "nodes.csv")),
            served);
}

TEST_F(CommandsTest, VersionsSensorsAndSettings) {
  Succeed("train m");
  Succeed("train m");
  Succeed("rollback m");
  EXPECT_EQ(CsvRows(Succeed("versions m"))[0][1], "pinned");
  Succeed("pin m 2");
  Succeed("unpin m");
  EXPECT_EQ(CsvRows(Succeed("versions m"))[1][1], "serving");
  Succeed("sensors m --add " + files_.Write("new.csv", "id,lat,lon\nd,48.2,2\n") + " --move " +
          files_.Write("moved.csv", "id,lat,lon\nb,48,2.2\n") + " --retire c --since 2024-01-03");
  EXPECT_THAT(Succeed("sensors m"),
              testing::MatchesRegex("id,lat,lon,retired,.*\na,48,2,,.*\nb,48,2.2,,.*\n"
                                    "c,48.1,2,2024-01-03T00:00:00Z,.*\nd,48.2,2,,.*\n"));
  Succeed("update m --window 10 --retention 30d");
  EXPECT_EQ(CsvRows(Succeed("query m")).size(), 30);
  EXPECT_THAT(Succeed("describe m"), testing::HasSubstr("Retention     30d"));
}

TEST_F(CommandsTest, ABackupRestoresOnAnotherServerAndDamageIsFoundFirst) {
  const std::string answer = Succeed("query m");
  const std::string one = files_ / "m.stdgmrf";
  const std::string all = files_ / "all.stdgmrf";
  Succeed("export m " + one);
  Succeed("import copy " + one);
  Succeed("backup " + all);
  EXPECT_THAT(Run("backup " + all).err, testing::HasSubstr("--overwrite"));
  EXPECT_THAT(Run("restore " + all).err, testing::HasSubstr("--skip-existing"));
  EXPECT_THAT(Run("import x " + all).err, testing::HasSubstr("holds 2 models"));
  EXPECT_THAT(Run("restore " + files_ / "nodes.csv").err,
              testing::HasSubstr("not a file from export"));

  const ServerProcess other(files_ / "other");
  const std::string bytes = files_.Read("all.stdgmrf");
  std::string flipped = bytes;
  flipped[bytes.size() - 6] ^= 1;
  for (const std::string& damaged :
       {bytes.substr(0, bytes.size() - 1), bytes.substr(0, bytes.size() * 3 / 4), flipped}) {
    EXPECT_EQ(other.Run({"restore", files_.Write("damaged", damaged)}).exit_code, 1);
    EXPECT_TRUE(CsvRows(other.Run({"list"}).out).empty());
  }
  EXPECT_EQ(other.Run({"restore", all}).exit_code, 0);
  EXPECT_EQ(other.Run({"query", "copy"}).out, answer);
  Succeed("delete m");
  Succeed("restore --skip-existing " + all);
  EXPECT_EQ(Succeed("query m"), answer);
}

}  // namespace
}  // namespace stdgmrf
