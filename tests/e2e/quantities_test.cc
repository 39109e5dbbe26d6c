// Quantities of each kind, through the real binaries.

#include <array>
#include <cmath>
#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "tests/support/matchers.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

std::string HourText(int hour) {
  return absl::StrFormat("2024-03-%02dT%02d:00:00Z", 1 + hour / 24, hour % 24);
}

// One sensor's hourly cells.
std::string Column(const std::string& heading, const std::vector<std::string>& cells) {
  std::string text = "time," + heading + "\n";
  for (int hour = 0; hour < std::ssize(cells); ++hour)
    absl::StrAppend(&text, HourText(hour), ",", cells[hour], "\n");
  return text;
}

Outcome FillFrom(const std::string& input, std::vector<std::string> flags = {}) {
  flags.insert(flags.begin(), {"fill", "-"});
  return RunBinary("stdgmrf", flags, input);
}

// Two sites whose dust follows their soot, as a long table. Site a's soot is out for ten hours.
struct SootAndDust {
  static bool IsOut(int hour) { return hour >= 200 && hour < 210; }

  SootAndDust() {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    std::array<double, 2> level = {};
    for (int hour = 0; hour < 400; ++hour) {
      for (const int site : {0, 1}) {
        level[site] = 0.8 * level[site] + normal(random);
        const double soot = 30 + level[site];
        if (site == 0) truth.push_back(soot);
        absl::StrAppend(&table, HourText(hour), site == 0 ? ",a," : ",b,",
                        site == 0 && IsOut(hour) ? "" : absl::StrCat(soot), ",",
                        3 * soot + 0.3 * normal(random), "\n");
      }
    }
  }

  void ExpectTheOutageIsFollowed(const Outcome& estimates) const {
    const auto rows = CsvRows(estimates.out);
    ASSERT_EQ(rows.size(), 800) << estimates.err;
    for (size_t hour = 200; hour < 210; ++hour)
      EXPECT_NEAR(std::stod(rows[2 * hour][2]), truth[hour], 0.6);
  }

  std::string table = "time,site,soot,dust\n";
  std::vector<double> truth;
};

TEST(QuantitiesEndToEnd, FillTakesColumnsOrFurtherFiles) {
  const SootAndDust data;
  const TempDirectory files;
  const std::string path = files.Write("both.csv", data.table);
  const Outcome columns =
      FillFrom(data.table, {"--value-column", "soot", "--value-column", "dust"});
  data.ExpectTheOutageIsFollowed(columns);
  EXPECT_THAT(columns.err, HasSubstr("soot: where the other quantities are read"));
  EXPECT_EQ(FillFrom(data.table, {"--value-column", "soot", "--also", "dust=" + path}).out,
            columns.out);
  const Outcome filled = FillFrom(data.table, {"--value-column", "soot", "--value-column", "dust",
                                               "--quantity", "all", "--format", "filled"});
  EXPECT_THAT(filled.out, StartsWith(data.table.substr(0, 200)));
  for (const char* flag : {"--quantity=smog", "--range=smog=0,"}) {
    const Outcome slip = FillFrom(data.table, {"--value-column", "soot", flag});
    EXPECT_THAT(slip.err, HasSubstr("no quantity \"smog\""));
    EXPECT_NE(slip.exit_code, 0);
  }
  EXPECT_THAT(FillFrom(data.table, {"--value-column", "soot", "--range", "9,1"}).err,
              HasSubstr("with the lower first"));
}

TEST(QuantitiesEndToEnd, AServedModelKeepsThemThroughARestartAndAnExport) {
  const SootAndDust data;
  const TempDirectory files;
  std::string before;
  {
    const ServerProcess server(files / "data");
    server.Run({"create", "m", "--nodes", "-", "--step", "1h", "--retrain-every", "0", "--quantity",
                "soot", "--quantity", "dust", "--unit", "dust=µg/m³", "--range", "dust=0,"},
               "id\na\nb\n");
    EXPECT_EQ(server.Run({"ingest", "m", "-"}, data.table).exit_code, 0);
    server.Run({"ingest", "m", "-", "--quantity", "dust"}, Column("b", {"<95"}));
    data.ExpectTheOutageIsFollowed(server.Run({"query", "m"}));
    EXPECT_THAT(server.Run({"describe", "m"}).out, HasSubstr("dust in µg/m³, at least 0"));
    before = server.Run({"query", "m", "--quantity", "all"}).out;
    EXPECT_THAT(before, HasSubstr(",95,,,<,dust,,\n"));
    EXPECT_EQ(server.Run({"export", "m", files / "m.stdgmrf"}).exit_code, 0);
  }
  const ServerProcess server(files / "data");
  EXPECT_EQ(server.Run({"import", "n", files / "m.stdgmrf"}).exit_code, 0);
  for (const char* name : {"m", "n"})
    EXPECT_EQ(server.Run({"query", name, "--quantity", "all"}).out, before);
}

TEST(QuantitiesEndToEnd, AGapBetweenDirectionsTakesTheShortWay) {
  const auto rows =
      CsvRows(FillFrom(Column("vane", {"341", "352", "349", "355", "", "7", "3", "11", "9", "16"}),
                       {"--circular", "360"})
                  .out);
  EXPECT_LT(std::abs(std::remainder(std::stod(rows.at(4)[2]), 360)), 5);
}

TEST(QuantitiesEndToEnd, ValuesUnderADetectionLimitStayUnderIt) {
  const std::string input = Column("a", {"9", "7", "6", "4", "<3", "<3", "<3", "4", "5", "8", "9"});
  const auto rows = CsvRows(FillFrom(input).out);
  for (const int hour : {4, 5, 6}) {
    EXPECT_LT(std::stod(rows.at(hour)[2]), 2.9);
    EXPECT_LE(std::stod(rows[hour][6]), 3);
  }
  EXPECT_EQ(FillFrom(input, {"--format", "filled"}).out, input);
}

TEST(QuantitiesEndToEnd, HumidityStaysWithinItsRange) {
  const auto rows = CsvRows(
      FillFrom(Column("rh", {"70", "78", "86", "94", "99", "", "", "100", "95", "85", "77", "69"}),
               {"--range", "0,100", "--with-noise"})
          .out);
  ASSERT_EQ(rows.size(), 12);
  for (const auto& row : rows) EXPECT_LE(std::stod(row[6]), 100);
  EXPECT_GT(std::stod(rows[5][2]), 97);
}

}  // namespace
}  // namespace stdgmrf
