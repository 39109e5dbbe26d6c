#include "client/input/layout/series_check.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <span>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "client/input/layout/value_columns.h"

namespace stdgmrf {
namespace {

constexpr size_t kMostCheckedCells = 2'000'000;
constexpr size_t kMostCheckedColumns = 40;
// With more texts than this, a column may be a rounded copy of the value.
constexpr size_t kMostJumpingGroups = 8;
// What holding a row costs besides its cells.
constexpr size_t kCellsPerRow = 4;

using SeriesRows = std::span<const SeriesCheck::Row* const>;

bool IsHeadedLikeId(const std::string& heading) {
  constexpr std::array kEndings = {
      "name",   "sensor",       "device",     "station", "site",         "location",
      "serial", "serialnumber", "instrument", "logger",  "probe",        "channel",
      "topic",  "host",         "depth",      "room",    "samplingpoint"};
  constexpr std::array kWords = {"poc", "mac", "sn", "imei", "deveui", "uuid", "height", "tag"};
  const std::string plain = PlainHeading(heading);
  // Not "valid" or "humid".
  const bool id = heading.ends_with("Id") || heading.ends_with("ID") || heading.ends_with("_id") ||
                  heading.ends_with(" id") || plain == "id";
  const bool flag = plain.starts_with("qc") || plain.starts_with("flag") ||
                    plain.starts_with("status") || plain.starts_with("method");
  return !flag &&
         (id || IsAmong(plain, kWords) ||
          std::ranges::any_of(kEndings, [&](const char* word) { return plain.ends_with(word); }));
}

size_t GroupCount(SeriesRows rows, size_t column) {
  std::set<int> groups;
  for (const auto* row : rows) groups.insert(row->groups[column]);
  return groups.size();
}

size_t RunCount(SeriesRows rows, size_t column) {
  size_t runs = 1;
  for (size_t i = 1; i < rows.size(); ++i)
    runs += rows[i]->groups[column] != rows[i - 1]->groups[column] ? 1 : 0;
  return runs;
}

bool ResolvesCollisions(SeriesRows by_time, size_t column, size_t fewest) {
  size_t collisions = 0;
  size_t left = 0;
  size_t most_at_once = 1;
  for (size_t first = 0, end = 0; first < by_time.size(); first = end) {
    std::set<size_t> values;
    std::set<int> groups;
    std::set<std::pair<int, size_t>> both;
    for (; end < by_time.size() && by_time[end]->time == by_time[first]->time; ++end) {
      if (end == first &&
          (end + 1 == by_time.size() || by_time[end + 1]->time != by_time[end]->time))
        continue;
      values.insert(by_time[end]->values_hash);
      groups.insert(by_time[end]->groups[column]);
      both.emplace(by_time[end]->groups[column], by_time[end]->values_hash);
    }
    collisions += std::max<size_t>(values.size(), 1) - 1;
    left += both.size() - groups.size();
    most_at_once = std::max(most_at_once, groups.size());
  }
  // A row's number, or another measurement, would resolve them too, but has many more texts.
  return collisions >= fewest && 10 * left <= collisions &&
         GroupCount(by_time, column) <= 2 * most_at_once;
}

// Even the small changes between groups exceed the usual change within one. That is not so where
// the column only classifies the value.
bool JumpsBetweenGroups(SeriesRows by_time, size_t column) {
  std::vector<double> between;
  std::vector<double> within;
  std::map<int, double> last;
  for (size_t i = 0; i < by_time.size(); ++i) {
    const SeriesCheck::Row& row = *by_time[i];
    if (i > 0 && by_time[i - 1]->groups[column] != row.groups[column])
      between.push_back(std::abs(row.value - by_time[i - 1]->value));
    const auto [entry, fresh] = last.emplace(row.groups[column], row.value);
    if (!fresh) within.push_back(std::abs(row.value - std::exchange(entry->second, row.value)));
  }
  if (3 * between.size() < by_time.size() || within.empty()) return false;
  std::ranges::sort(between);
  std::ranges::sort(within);
  return between[between.size() / 10] > 3 * within[within.size() * 3 / 4] &&
         within[within.size() * 3 / 4] > 0;
}

// The groups come round in one order, as a logger's channels do.
bool Rotates(SeriesRows by_time, size_t column, size_t groups) {
  size_t kept = 0;
  for (size_t i = groups; i < by_time.size(); ++i) {
    const int group = by_time[i]->groups[column];
    kept += group == by_time[i - groups]->groups[column] && group != by_time[i - 1]->groups[column];
  }
  return by_time.size() >= 2 * groups && 10 * kept >= 9 * (by_time.size() - groups);
}

// Each change of group moves the value over twice as far as any step within one.
bool JumpsBetweenRuns(SeriesRows in_file, size_t column) {
  double least_between = HUGE_VAL;
  double most_within = 0;
  for (size_t i = 1; i < in_file.size(); ++i) {
    const double change = std::abs(in_file[i]->value - in_file[i - 1]->value);
    if (in_file[i]->groups[column] == in_file[i - 1]->groups[column]) {
      most_within = std::max(most_within, change);
    } else {
      least_between = std::min(least_between, change);
    }
  }
  return most_within > 0 && least_between > 2 * most_within;
}

}  // namespace

SeriesCheck::SeriesCheck(const CsvTable& table, const ReadingPlan& plan)
    : values_(plan.values), quantity_(plan.quantity) {
  if (table.options().merge_rows) return;
  constexpr std::array kCalendarColumn = {"season", "quarter", "monthname",
                                          "week",   "weekend", "holiday"};
  constexpr std::array kMeasureColumn = {"depth", "height"};
  const bool unnamed =
      plan.named_by_headings && std::ranges::none_of(plan.ids, [&](const std::string& id) {
        return table.options().Knows(id);
      });
  for (const int index : plan.Spare(table)) {
    if (std::ranges::count(plan.constants, index) > 0) continue;
    const std::string& heading = table.header()[index];
    const std::string& plain = table.columns().plain[index];
    Column& column = columns_.emplace_back(Column{index, IsHeadedLikeId(heading), false});
    column.may_take_turns =
        unnamed && !IsAmong(plain, kCalendarColumn) && !IsHeadedLikeFlag(heading);
    column.leads = index < values_[0];
    column.measured = std::ranges::any_of(kMeasureColumn,
                                          [&](const char* word) { return plain.ends_with(word); });
  }
  // What looks like a wide file's sensor may be a long file's id.
  if (plan.named_by_headings && plan.headed.columns.empty() && values_.size() > 1 &&
      values_.size() <= kMostCheckedColumns) {
    for (const int index : values_)
      columns_.push_back({index, false, true, unnamed && index == values_[0]});
  }
  std::stable_partition(columns_.begin(), columns_.end(),
                        [](const Column& candidate) { return candidate.like_id; });
  columns_.resize(std::min(columns_.size(), kMostCheckedColumns));
}

bool SeriesCheck::wants_rows() const { return !columns_.empty() && cells_ < kMostCheckedCells; }

void SeriesCheck::See(const CsvTable& table, const std::string& sensor, absl::Time time) {
  if (!wants_rows()) return;
  cells_ += std::max(columns_.size(), values_.size()) + kCellsPerRow;
  if (std::ranges::all_of(values_, [&](int column) { return table.IsMissing(column); })) return;
  Row row = {time, 0, 0};
  for (const int column : values_) {
    row.values_hash = 31 * row.values_hash + std::hash<std::string>()(table.Text(column));
    if (double value = 0;
        absl::SimpleAtod(absl::StrReplaceAll(table.Text(column), {{",", "."}}), &value) &&
        std::isfinite(value))
      row.value = value;
  }
  for (Column& column : columns_) {
    const std::string& text = table.Text(column.index);
    column.all_numbers = column.all_numbers && (IsNumber(text) || table.IsMissing(column.index));
    column.all_codes = column.all_codes && text.size() >= 3 && IsDigits(text);
    row.groups.push_back(column.groups.try_emplace(text, column.groups.size()).first->second);
  }
  rows_[{sensor, quantity_ ? table.Text(*quantity_) : ""}].push_back(std::move(row));
}

bool SeriesCheck::Separates(size_t index, SeriesRows in_file, SeriesRows by_time) const {
  const Column& column = columns_[index];
  const size_t groups = GroupCount(by_time, index);
  if (groups < 2) return false;
  const bool measured = column.measured && column.all_numbers;
  const bool named = column.like_id && !measured;
  const bool long_groups = 3 * groups <= in_file.size();
  const bool listed_apart = RunCount(in_file, index) == groups;
  const bool may_be_id =
      !column.holds_readings || (column.may_take_turns && column.all_codes && long_groups);
  const bool overlap = may_be_id && RunCount(by_time, index) >= 2 * groups;
  if (overlap && (named || listed_apart || (measured && Rotates(by_time, index, groups)) ||
                  (groups <= kMostJumpingGroups && JumpsBetweenGroups(by_time, index))))
    return true;
  if (may_be_id && column.may_take_turns && listed_apart && long_groups &&
      (named || (column.leads && (!column.all_numbers || column.all_codes)) ||
       JumpsBetweenRuns(in_file, index)))
    return true;
  // A few rows cannot show whether a number is an id or a measurement.
  const bool repeats = column.like_id || !column.all_numbers || long_groups;
  // Any column may differ by chance in a few rows, as when the clocks go back.
  return repeats && ResolvesCollisions(by_time, index, named ? 1 : 1 + by_time.size() / 20);
}

std::optional<SeriesSplit> SeriesCheck::Split() const {
  std::vector<SeriesSplit> splits;
  splits.reserve(columns_.size());
  for (const Column& column : columns_) splits.push_back({column.index, column.like_id});
  for (const auto& [series, rows] : rows_) {
    std::vector<const Row*> in_file;
    in_file.reserve(rows.size());
    for (const Row& row : rows) in_file.push_back(&row);
    std::vector<const Row*> by_time = in_file;
    std::ranges::stable_sort(by_time, {}, &Row::time);
    for (size_t i = 0; i < columns_.size(); ++i) {
      const Column& column = columns_[i];
      if (!Separates(i, in_file, by_time)) continue;
      if (!splits[i].sensors.empty() && splits[i].sensors.back() == series.first) continue;
      splits[i].sensors.push_back(series.first);
      if (splits[i].sensors.size() > 1) continue;
      splits[i].example =
          std::ranges::find(column.groups, rows[0].groups[i], [](const auto& group) {
            return group.second;
          })->first;
    }
  }
  std::erase_if(splits, [](const SeriesSplit& split) { return split.sensors.empty(); });
  if (splits.empty()) return std::nullopt;
  return *std::ranges::max_element(splits, {}, [](const SeriesSplit& split) {
    return std::pair(split.like_id, split.sensors.size());
  });
}

}  // namespace stdgmrf
