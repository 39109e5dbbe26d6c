// Tables that must fit a terminal.

#include "client/output/table_layout.h"

#include <gmock/gmock.h>

#include <random>

#include "absl/strings/str_split.h"

namespace stdgmrf {
namespace {

std::vector<OutputColumn> FiveColumns() {
  return {{"node"}, {"mean", true}, {"median", true, /*spare=*/true}, {"fault"}, {"upper", true}};
}

TEST(TableLayout, GivesUpSpareColumnsAndThenMovesTheEmptiestBelow) {
  const std::vector<OutputRow> rows = {{"a", "1", "1", "", "2"}, {"b", "3", "3", "spike", "4"}};
  TableLayout wide(FiveColumns(), 32);
  EXPECT_EQ(wide.Format(rows),
            "node  mean  median  fault  upper\n"
            "a        1       1             2\n"
            "b        3       3  spike      4\n");
  EXPECT_THAT(wide.LeftOut(), testing::IsEmpty());
  TableLayout narrow(FiveColumns(), 20);
  EXPECT_EQ(narrow.Format(rows),
            "node  mean  upper\na        1      2\nb        3      4\n  fault: spike\n");
  EXPECT_THAT(narrow.LeftOut(), testing::ElementsAre("median"));
}

TEST(TableLayout, RepeatsTheHeaderOnlyWhenLaterRowsFillAnotherColumn) {
  TableLayout table(FiveColumns(), 80);
  EXPECT_EQ(table.Format({{"a", "1", "", "", ""}}), "node  mean\na        1\n");
  EXPECT_EQ(table.Format({{"東京", "2", "", "", ""}}), "東京     2\n");
  EXPECT_EQ(table.Format({{"c", "3", "", "stuck", ""}}), "node  mean  fault\nc        3  stuck\n");
}

TEST(TableLayout, NoLineIsTooLongAndNoTextIsLost) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<OutputRow> rows(3, OutputRow(1 + random() % 12));
    int64_t marks = 0;
    for (OutputRow& row : rows) {
      for (std::string& cell : row) {
        cell.assign(random() % 8 == 0 ? random() % 256 : random() % 12, '#');
        if (cell.size() > 5) cell[random() % cell.size()] = ' ';
        marks += std::ranges::count(cell, '#');
      }
    }
    const std::vector<OutputColumn> columns(rows[0].size(), {"column"});
    const std::string text = TableLayout(columns, 80).Format(rows);
    ASSERT_EQ(std::ranges::count(text, '#'), marks) << text;
    for (const absl::string_view line : absl::StrSplit(text, '\n'))
      ASSERT_LE(line.size(), 80) << text;
  }
}

}  // namespace
}  // namespace stdgmrf
