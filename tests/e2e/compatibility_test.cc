// What earlier releases wrote must open, whole, and give the answers that it gave.

#include <filesystem>

#include "server/store/postgres/postgres_connection.h"
#include "tests/support/matchers.h"
#include "tests/support/postgres_process.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

void ExpectTheStoredModel(const ServerProcess& server, const std::filesystem::path& fixture) {
  const auto text_of = [&](const char* name) {
    return (std::ostringstream() << std::ifstream(fixture / name).rdbuf()).str();
  };
  // Later releases may add columns.
  for (const std::string command : {"versions", "sensors"}) {
    const auto expected = CsvRows(text_of((command + ".csv").c_str()));
    auto found = CsvRows(server.Run({command, "air"}).out);
    for (auto& row : found) row.resize(expected.at(0).size());
    EXPECT_EQ(found, expected);
  }
  // The history begins with format 3, and an import adds to it.
  if (exists(fixture / "history.csv")) {
    EXPECT_THAT(server.Run({"history", "air"}).out, testing::StartsWith(text_of("history.csv")));
  }
  // Format 1 has one quantity, so its rows are all that there are.
  const auto expected = CsvRows(text_of("query.csv"));
  const auto found = CsvRows(server.Run({"query", "air", "--quantity", "all"}).out);
  ASSERT_EQ(found.size(), expected.size());
  ASSERT_FALSE(found.empty());
  for (size_t i = 0; i < found.size(); ++i) {
    const double sd = std::stod(expected[i][3]);
    EXPECT_NEAR(std::stod(found[i][2]), std::stod(expected[i][2]), 0.02 * sd);
    EXPECT_NEAR(std::stod(found[i][3]), sd, 0.05 * sd);
    EXPECT_EQ(found[i][7], expected[i][7]);
    // The relation and the quantity, where the fixture has them.
    for (size_t column = 10; column < expected[i].size(); ++column)
      EXPECT_EQ(found[i].at(column), expected[i][column]);
  }
  EXPECT_THAT(server.Run({"describe", "air"}).out, testing::HasSubstr("Covariates    wind"));
  EXPECT_EQ(server.Run({"train", "air"}).exit_code, 0);
}

TEST(Compatibility, AVersionWithoutCorrectionsGetsThemOnceAndKeepsThem) {
  const TempDirectory files;
  std::filesystem::copy(STDGMRF_SOURCE_DIR "/tests/fixtures/format-1/data", files / "data");
  const auto ask = [](const ServerProcess& server) {
    return CsvRows(server.Run({"query", "air", "--from", "2024-01-01"}).out);
  };
  std::vector<std::vector<std::string>> before;
  {
    const ServerProcess server(files / "data");
    before = ask(server);
    // Corrections that were fitted afresh would now see ten steps.
    ASSERT_EQ(server.Run({"update", "air", "--window", "10"}).exit_code, 0);
  }
  const auto after = ask(ServerProcess(files / "data"));
  ASSERT_EQ(after.size(), 576);
  for (size_t i = 0; i < after.size(); ++i) {
    const double sd = std::stod(before.at(i)[3]);
    ASSERT_NEAR(std::stod(after[i][2]), std::stod(before[i][2]), 0.01 * sd);
    ASSERT_NEAR(std::stod(after[i][3]), sd, 0.01 * sd);
  }
}

TEST(Compatibility, AModelOfFormat1TakesFurtherQuantitiesAndLimits) {
  const TempDirectory files;
  std::filesystem::copy(STDGMRF_SOURCE_DIR "/tests/fixtures/format-1/data", files / "data");
  const ServerProcess server(files / "data");
  const std::string before = server.Run({"query", "air"}).out;
  const std::string rows = "time,harbour\n2024-01-01T05:00Z,<7\n2024-01-01T06:00Z,8\n";
  EXPECT_EQ(server.Run({"ingest", "air", "-", "--quantity", "ozone"}, rows).exit_code, 0);
  EXPECT_EQ(server.Run({"query", "air"}).out, before);
  for (const char* command : {"unpin", "train"})
    EXPECT_EQ(server.Run({command, "air"}).exit_code, 0);
  EXPECT_THAT(server.Run({"query", "air", "--quantity", "ozone"}).out,
              testing::HasSubstr(",7,,,<,ozone,,\n"));
}

TEST(Compatibility, EveryReleasedDataDirectoryAndExportOpens) {
  int count = 0;
  for (const auto& fixture :
       std::filesystem::directory_iterator(STDGMRF_SOURCE_DIR "/tests/fixtures")) {
    const TempDirectory files;
    std::filesystem::copy(fixture.path() / "data", files / "copy");
    ExpectTheStoredModel(ServerProcess(files / "copy"), fixture);
    const ServerProcess empty(files / "empty");
    EXPECT_EQ(empty.Run({"import", "air", fixture.path() / "air.stdgmrf"}).exit_code, 0);
    ExpectTheStoredModel(empty, fixture);
    ++count;
  }
  EXPECT_EQ(count, 3);
}

TEST(Compatibility, EveryReleasedSharedStoreOpens) {
  for (const char* name : {"format-2", "format-3"}) {
    const auto fixture = std::filesystem::path(STDGMRF_SOURCE_DIR "/tests/fixtures") / name;
    const std::string url = PostgresProcess::Shared().NewDatabase();
    const auto connection = Must(PostgresConnection::Open(url));
    Must(connection->Execute(
        (std::ostringstream() << std::ifstream(fixture / "postgres.sql").rdbuf()).str()));
    ExpectTheStoredModel(ServerProcess("unused", {"--store", url}), fixture);
  }
}

}  // namespace
}  // namespace stdgmrf
