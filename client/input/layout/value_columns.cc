#include "client/input/layout/value_columns.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/status_macros.h"
#include "client/input/table/column_profile.h"
#include "client/input/time/time_format.h"

namespace stdgmrf {
namespace {

constexpr std::array kRemarksColumn = {"remarks", "remark", "comments", "comment", "notes", "note"};
constexpr std::array kRowNumberColumn = {"record", "recordno", "no",      "nr",
                                         "index",  "row",      "entryid", "scan"};

// In lower case, also where only a capital parts them, as in TempFlag.
std::vector<std::string> WordsOf(const std::string& heading) {
  std::string spaced;
  for (size_t i = 0; i < heading.size(); ++i) {
    const char c = heading[i];
    if (i > 0 && absl::ascii_isupper(c) && absl::ascii_islower(heading[i - 1])) spaced += ' ';
    spaced += absl::ascii_isalnum(c) || !absl::ascii_isascii(c) ? absl::ascii_tolower(c) : ' ';
  }
  return absl::StrSplit(spaced, ' ', absl::SkipEmpty());
}

bool IsFlagWord(const std::string& word) {
  constexpr std::array kWords = {"flag",  "flags", "flg",      "qc",         "qa",      "qf",
                                 "qflag", "qaqc",  "qn",       "status",     "valid",   "validity",
                                 "cd",    "code",  "approval", "attributes", "calidad", "kvalitet"};
  return IsAmong(word, kWords) || word.starts_with("qual");
}

// A sensor may be called QC or Flag Hill, so the cells must be those of a flag too. In a file too
// short to show that they repeat, the heading must extend another one.
bool IsFlagColumn(const CsvTable& table, int column, const ColumnProfile& profile,
                  const std::set<std::string>& headings) {
  const std::string& heading = table.header()[column];
  std::vector<std::string> words = WordsOf(heading);
  const bool initial = words.size() > 1 && (words.back() == "q" || words.back() == "f");
  if (initial) words.pop_back();
  if (std::erase_if(words, IsFlagWord) == 0 && !initial) return false;
  std::string rest;
  for (const std::string& word : words) rest += Alphanumeric(word);
  const bool extends = !rest.empty() && headings.contains(rest);
  const bool codes = profile.HasFewTexts() && profile.whole == profile.numbers;
  return profile.HoldsText() || (codes && extends) ||
         (codes && !initial && profile.repeats >= std::ssize(profile.distinct));
}

absl::Status LongFileError(const CsvTable& table, int column, const ColumnProfile& profile) {
  return table.Error(absl::StrCat("column ", table.Headings({column}), " holds ",
                                  Excerpt(profile.example),
                                  " and the like. If that says whose readings they are, give ",
                                  table.Flag("--node-column", column), ". Otherwise give ",
                                  table.Flag("--ignore-column", column)));
}

}  // namespace

bool IsHeadedLikeFlag(const std::string& heading) {
  return std::ranges::any_of(WordsOf(heading), IsFlagWord);
}

absl::Status FindLoneValueColumn(CsvTable& table, ReadingPlan& plan) {
  constexpr int kRowsToJudgeBy = 200;
  std::vector<int> candidates = plan.Spare(table);
  if (candidates.size() > 1) {
    ASSIGN_OR_RETURN(const auto profiles, ProfileColumns(table, kRowsToJudgeBy));
    const std::set headings(table.columns().plain.begin(), table.columns().plain.end());
    const std::vector<int> all = candidates;
    std::erase_if(candidates, [&](int column) {
      if (!profiles[column].IsMostlyNumbers()) plan.reasons[column] = "it holds text";
      if (IsFlagColumn(table, column, profiles[column], headings))
        plan.reasons[column] = "it holds flags";
      return plan.reasons.contains(column);
    });
    if (candidates.empty()) candidates = all;
  }
  if (candidates.empty()) return table.Error("no column is left for the readings");
  if (candidates.size() > 1) {
    return table.Error(absl::StrCat("the readings could be in any of ", table.Headings(candidates),
                                    "; choose with --value-column, once for each quantity"));
  }
  plan.values = candidates;
  plan.reasons[candidates[0]] = "no other could be";
  return absl::OkStatus();
}

absl::Status FindSensorColumns(CsvTable& table, ReadingPlan& plan) {
  const InputOptions& options = table.options();
  const auto is_known = [&](int column) { return options.Knows(IdText(table.header()[column])); };
  std::vector<int> spare = plan.Spare(table);
  std::ranges::copy_if(plan.time.unused, std::back_inserter(spare), is_known);
  std::erase_if(plan.time.unused, is_known);
  std::ranges::sort(spare);
  if (spare.size() < 2 || std::ranges::all_of(spare, is_known)) {
    plan.values = spare;
    return spare.empty() ? table.Error("no column is left for the readings") : absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const auto profiles, ProfileColumns(table, 1));
  const std::set headings(table.columns().plain.begin(), table.columns().plain.end());
  // Ids stand before the readings, which start after the time, or at a column that says so.
  const int time = plan.time.Used()[0];
  const std::optional<int> value = table.Find(kValueColumn);
  const int start = value.value_or(time < spare.back() ? time : 0);
  std::vector<int> doubtful;
  for (const int column : spare) {
    const ColumnProfile& profile = profiles[column];
    const std::string& plain = table.columns().plain[column];
    const bool leads = column < start && profile.HoldsWholeNumbers();
    if (is_known(column)) {
      plan.values.push_back(column);
      continue;
    }
    if (IsAmong(plain, kRemarksColumn)) {
      plan.reasons[column] = "it holds remarks";
    } else if (IsFlagColumn(table, column, profile, headings)) {
      plan.reasons[column] = "it holds flags";
    } else if (profile.HoldsText() &&
               (IsWrittenDate(profile.example, options) || IsTimeOfDay(profile.example))) {
      plan.reasons[column] = "it holds other times";
      plan.time.unused.insert(std::ranges::upper_bound(plan.time.unused, column), column);
    } else if (profile.HoldsText()) {
      // Ids are on every row, though a spreadsheet's first column may have each only once.
      const bool everywhere =
          profile.texts + profile.marked >= profiles[time].numbers + profiles[time].texts;
      if (IsAmong(plain, kUnitColumns) || IsAmong(plain, kQuantityColumns)) continue;
      plan.reasons[column] = "it holds text";
      if (everywhere || plan.values.empty()) doubtful.push_back(column);
    } else if (leads && profile.Repeats()) {
      plan.reasons[column] = "it could hold ids";
      doubtful.push_back(column);
    } else if (leads ||
               (profile.counts_rows && profile.whole > 0 && IsAmong(plain, kRowNumberColumn))) {
      plan.reasons[column] = "it numbers the rows";
    } else {
      plan.values.push_back(column);
      if (value && column > start && profile.HoldsWholeNumbers() && profile.Repeats()) {
        table.Note(absl::StrCat("column ", table.Headings({column}),
                                " is taken for a sensor; if it says whose the readings are, give ",
                                table.Flag("--node-column", column)));
      }
    }
  }
  // Numbers with a unit look like text. Their own error says what to do.
  if (plan.values.empty()) {
    plan.values = doubtful.empty() ? spare : std::exchange(doubtful, {});
    for (const int column : plan.values) plan.reasons.erase(column);
  }
  if (options.merge_rows || std::ranges::any_of(plan.values, is_known)) return absl::OkStatus();
  for (const int column : doubtful) {
    if (column < plan.values[0] || plan.values.size() == 1)
      return LongFileError(table, column, profiles[column]);
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
