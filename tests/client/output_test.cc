#include <unistd.h>

#include <array>
#include <sstream>

#include "base/visible_text.h"
#include "client/output/row_writer.h"
#include "client/output/wait_notice.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

std::string Written(OutputFormat format, const std::vector<std::vector<std::string>>& rows) {
  std::ostringstream out;
  RowWriter writer(out, format, {{"node"}, {"mean", true}});
  for (const auto& row : rows) Must(writer.Write(row));
  Must(writer.Finish());
  return out.str();
}

TEST(RowWriter, TextStaysTextInASpreadsheet) {
  EXPECT_EQ(
      Written(OutputFormat::kCsv, {{"=1+1", "-1"}, {"-5", ""}, {"-a", "2"}, {"a,\"b\"", "3"}}),
      "node,mean\n'=1+1,-1\n-5,\n'-a,2\n\"a,\"\"b\"\"\",3\n");
}

TEST(RowWriter, Json) {
  EXPECT_EQ(Written(OutputFormat::kJson, {}), "[]\n");
  EXPECT_EQ(
      Written(OutputFormat::kJson, {{"a\"\\\n", "1.5"}, {"7", ""}}),
      "[\n{\"node\":\"a\\\"\\\\\\u000a\",\"mean\":1.5},\n{\"node\":\"7\",\"mean\":null}\n]\n");
}

TEST(RowWriter, TableAlignsCharactersNotBytes) {
  EXPECT_EQ(Written(OutputFormat::kTable, {{"Zürich", "1"}, {"a", ""}}),
            "node    mean\nZürich     1\na\n");
}

TEST(RowWriter, ReportsAFailedStream) {
  std::ostream nowhere(nullptr);
  EXPECT_FALSE(RowWriter(nowhere, OutputFormat::kCsv, {{"node"}}).Finish().ok());
}

TEST(WaitNotice, SpeaksOnlyOnceItsPatienceIsOver) {
  std::array<int, 2> ends = {};
  ASSERT_EQ(pipe(ends.data()), 0);
  const int saved = dup(STDERR_FILENO);
  dup2(ends[1], STDERR_FILENO);
  WaitNotice("Quick", std::chrono::hours(1)).End();
  WaitNotice slow("Solving", std::chrono::milliseconds(1));
  std::string text(13, ' ');
  const ssize_t length = read(ends[0], text.data(), text.size());
  slow.End();
  dup2(saved, STDERR_FILENO);
  for (const int descriptor : {saved, ends[0], ends[1]}) close(descriptor);
  EXPECT_EQ(text.substr(0, length), "Solving: 0 s\n");
}

TEST(NumberText, HasTenDigitsOrAsManyAsShowALargeValuesDecimals) {
  EXPECT_EQ(NumberText(1.0 / 3), "0.3333333333");
  EXPECT_EQ(NumberText(-123456.78901234), "-123456.789");
  EXPECT_EQ(NumberText(1e9 + 0.123456), "1000000000.1235");
  EXPECT_EQ(NumberText(1e12 + 0.25), "1000000000000.25");
  EXPECT_EQ(NumberText(1e30), "1e+30");
}

TEST(Visible, EscapesWhatSteersATerminalAndLeavesEveryScriptAlone) {
  EXPECT_EQ(Visible("a\x1b[2J\r\xC2\x9B\x7F"), R"(a\u001b[2J\u000d\u009b\u007f)");
  EXPECT_EQ(Visible(std::string({'\xE2', '\x80', '\xAE', '\xE2', '\x81', '\xA6'})),
            R"(\u202e\u2066)");
  EXPECT_EQ(Visible("Zürich 北京 — µg/m³\n", "\n"), "Zürich 北京 — µg/m³\n");
}

}  // namespace
}  // namespace stdgmrf
