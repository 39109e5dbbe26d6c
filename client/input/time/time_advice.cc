#include "client/input/time/time_advice.h"

#include <algorithm>
#include <functional>
#include <iterator>
#include <span>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/input/time/time_format.h"

namespace stdgmrf {
namespace {

bool IsWholeWithin(const std::string& text, int least, int most) {
  int number = 0;
  return IsDigits(text) && absl::SimpleAtoi(text, &number) && number >= least && number <= most;
}

// The first of three cells that could be a year, a month and a day.
std::optional<int> StartOfDateParts(const Cells& row) {
  for (int i = 0; i + 2 < std::ssize(row); ++i) {
    if (IsWholeWithin(row[i], 1650, 2100) && IsWholeWithin(row[i + 1], 1, 12) &&
        IsWholeWithin(row[i + 2], 1, 31))
      return i;
  }
  return std::nullopt;
}

// Years and other times in digits alone could be readings too. As headings they follow a name, are
// all as long as each other, and are in order.
bool HeadsWithNumberedTimes(const Cells& row, const InputOptions& options) {
  Cells numbers;
  std::ranges::copy_if(row, std::back_inserter(numbers), IsNumber);
  const auto is_like_first = [&](const std::string& cell) {
    return cell.size() == numbers[0].size() && IsStamp(cell, options);
  };
  return numbers.size() > 1 && !HasDigit(row[0]) && std::ranges::all_of(numbers, is_like_first) &&
         (std::ranges::is_sorted(numbers) || std::ranges::is_sorted(numbers, std::greater()));
}

// What --columns could be.
std::string NamesForRow(const Cells& row, const InputOptions& options) {
  constexpr size_t kMostNamed = 200;
  Cells names(std::min(row.size(), kMostNamed));
  const std::span cells = std::span(row).first(names.size());
  auto stamp = std::ranges::find_if(
      cells, [&](const std::string& cell) { return IsWrittenDate(cell, options); });
  const std::optional<int> year = StartOfDateParts({cells.begin(), cells.end()});
  if (stamp == cells.end() && year) {
    std::ranges::copy(Cells{"year", "month", "day"}, names.begin() + *year);
  } else {
    if (stamp == cells.end()) {
      stamp = std::ranges::find_if(cells,
                                   [&](const std::string& cell) { return IsStamp(cell, options); });
    }
    const size_t time = stamp == cells.end() ? 0 : stamp - cells.begin();
    const bool apart = time + 1 < names.size() && IsWrittenClock(row[time + 1]);
    if (apart) names[time] = "date";
    names[time + (apart ? 1 : 0)] = "time";
  }
  // Text before the first number says whose it is. Text after it is likelier a flag.
  const auto first = std::ranges::find(names, "");
  if (first != names.end()) {
    const std::string& cell = row[first - names.begin()];
    if (!cell.empty() && !IsNumber(cell)) *first = "node";
  }
  const bool one_value = std::ranges::count(names, "") == 1;
  for (size_t i = 0; i < names.size(); ++i) {
    if (names[i].empty()) names[i] = one_value ? "value" : absl::StrCat("c", i + 1);
  }
  return absl::StrJoin(names, ",") + (row.size() > kMostNamed ? ",..." : "");
}

}  // namespace

absl::Status NoTimeColumnError(const CsvTable& table, const std::vector<ColumnProfile>& profiles,
                               const std::vector<int>& dates) {
  const InputOptions& options = table.options();
  if (!dates.empty()) {
    // Times that stand apart may each belong to the readings beside them.
    const bool apart = dates[1] > dates[0] + 1 && !profiles[dates[0] + 1].HoldsText();
    const std::string readings = apart ? " " + table.Flag("--value-column", dates[0] + 1) : "";
    return table.Error(absl::StrCat("the times could be in any of ", table.Headings(dates),
                                    "; choose one, as with ", table.Flag("--time-column", dates[0]),
                                    readings));
  }
  const auto is_date = [&](const std::string& heading) { return IsWrittenDate(heading, options); };
  if (std::ranges::count_if(table.header(), is_date) > 1 ||
      HeadsWithNumberedTimes(table.header(), options))
    return table.Error("its headings are times; if each row is a sensor's, give --headings time");
  Cells row(profiles.size());
  std::ranges::transform(profiles, row.begin(), &ColumnProfile::example);
  if (const std::optional<int> year = StartOfDateParts(row)) {
    return table.Error(absl::StrCat("no heading names the date; if it is in three columns, give ",
                                    table.Flag("--time-part year=", *year), " ",
                                    table.Flag("--time-part month=", *year + 1), " ",
                                    table.Flag("--time-part day=", *year + 2)));
  }
  const auto stamp = std::ranges::find_if(
      row, [&](const std::string& cell) { return cell.size() > 4 && IsStamp(cell, options); });
  if (stamp != row.end()) {
    return table.Error(
        absl::StrCat("no heading names the date; if ", Excerpt(*stamp), " is one, give ",
                     table.Flag("--time-column", static_cast<int>(stamp - row.begin()))));
  }
  return table.Error(
      "no column has the date; name it with --time-column and its form with --time-format and "
      "--month-names, or its parts with --time-part year=COLUMN");
}

absl::Status RepeatedTimeColumnError(const CsvTable& table, int column) {
  for (int other = 0; other < std::ssize(table.header()); ++other) {
    if (other == column || table.columns().ignored[other] ||
        table.header()[other] != table.header()[column])
      continue;
    // Each may belong to the readings beside it.
    return table.Error(absl::StrCat("several columns are headed ", Excerpt(table.header()[column]),
                                    "; choose one with its readings, as in --time-column @",
                                    column + 1, " --value-column @",
                                    column + (column + 1 == other ? 3 : 2)));
  }
  return absl::OkStatus();
}

std::string AdviceWithoutHeader(const Cells& row, const InputOptions& options) {
  const std::string naming = "name their columns, as with --columns " + NamesForRow(row, options);
  if (!HeadsWithNumberedTimes(row, options)) return "its rows have no header; " + naming;
  return absl::StrCat(
      "if this line has the times and each row is a sensor's, give --headings time. If the rows "
      "have no header, ",
      naming);
}

}  // namespace stdgmrf
