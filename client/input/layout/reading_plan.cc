#include "client/input/layout/reading_plan.h"

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "client/input/layout/row_quantities.h"
#include "client/input/layout/value_columns.h"
#include "client/input/table/table_source.h"

namespace stdgmrf {
namespace {

constexpr std::array kSdColumn = {"sd", "stddev", "sigma"};
constexpr std::array kQualityColumn = {"validity", "valid", "status", "quality", "qc", "flag"};

absl::StatusOr<std::optional<int>> ColumnOf(const CsvTable& table, const std::string& named,
                                            const char* flag, ColumnNames usual) {
  if (named.empty()) return table.Find(usual);
  ASSIGN_OR_RETURN(const int column, table.Named(named, flag));
  return column;
}

// The longest run of the name's words that is a sensor's id, as in s1.csv or pm25_s1_2024.csv.
std::string KnownIdIn(const std::string& name, const InputOptions& options) {
  constexpr size_t kShortestNumber = 3;  // A shorter one is likelier a month or a count.
  if (const std::optional<std::string> whole = options.find_sensor(name)) return *whole;
  std::vector<size_t> breaks = {0};
  for (size_t i = 0; i <= name.size(); ++i) {
    if (i == name.size() || absl::StrContains("_-. ", name[i])) breaks.push_back(i + 1);
  }
  std::string longest;
  bool tied = false;
  for (size_t first = 0; first < breaks.size(); ++first) {
    for (size_t end = first + 1; end < breaks.size(); ++end) {
      const std::string id = name.substr(breaks[first], breaks[end] - 1 - breaks[first]);
      if (id.size() < longest.size() || (IsDigits(id) && id.size() < kShortestNumber) ||
          !options.Knows(id))
        continue;
      tied = id.size() == longest.size() && id != longest;
      longest = id;
    }
  }
  return tied ? "" : options.find_sensor(longest).value_or("");
}

// Of a file that is about one sensor, and has no column for it. Empty for any other.
std::string SensorOfFile(const CsvTable& table, const ReadingPlan& plan) {
  const InputOptions& options = table.options();
  if (!options.sensor_id.empty()) return options.sensor_id;
  if (options.sensor_per_file) return TableName(table.path());
  if (!plan.sensor.id.empty() || !options.find_sensor || table.path() == "-") return "";
  const auto names_sensor = [&](const std::string& heading) {
    return options.Knows(IdText(heading));
  };
  if (std::ranges::any_of(table.header(), names_sensor)) return "";
  std::string id = KnownIdIn(TableName(table.path()), options);
  if (!id.empty())
    options.on_note("a file without the sensors' ids holds the readings of the sensor in its name");
  return id;
}

absl::Status FindValues(CsvTable& table, bool one_value, ReadingPlan& plan) {
  const InputOptions& options = table.options();
  for (const std::string& name : options.value_columns) {
    ASSIGN_OR_RETURN(plan.values.emplace_back(), table.Named(name, "--value-column"));
  }
  if (one_value && options.series_name.empty()) {
    RETURN_IF_ERROR(NameValueColumns(table, plan));
    if (plan.values.empty() &&
        options.known_quantities != std::vector<std::string>{kDefaultQuantityName})
      FindKnownQuantities(table, plan);
  }
  if (const auto named = table.Named(options.series_name, "");
      named.ok() && one_value && !options.series_name.empty() && plan.values.empty())
    plan.values = {*named};
  if (const std::optional<int> usual = table.Find(kValueColumn);
      usual && plan.values.empty() && one_value) {
    RETURN_IF_ERROR(table.CheckDistinct({usual}, "--value-column"));
    plan.values = {*usual};
  }
  if (plan.values.empty())
    RETURN_IF_ERROR(one_value ? FindLoneValueColumn(table, plan) : FindSensorColumns(table, plan));
  if (plan.values.size() > 1 && one_value && !options.series_name.empty())
    return table.Error("--quantity names the one quantity of a file, so give --value-column once");
  return absl::OkStatus();
}

absl::Status NameByHeadings(const CsvTable& table, ReadingPlan& plan) {
  plan.named_by_headings = true;
  if (!plan.headed.columns.empty()) {
    plan.ids.assign(plan.values.size(), kValueColumn[0]);
    return absl::OkStatus();
  }
  std::set<std::string> seen;
  for (const int column : plan.values) {
    plan.ids.push_back(SensorSpelling(IdText(table.header()[column]), table.options()));
    if (seen.insert(plan.ids.back()).second) continue;
    return table.Error(
        absl::StrCat("sensor ", Excerpt(plan.ids.back()),
                     " has two columns; rename them with --columns, or leave one out "
                     "with --ignore-column @",
                     column + 1));
  }
  return absl::OkStatus();
}

// Times between two sensors' columns may be the second one's own.
void NoteOtherTimes(const CsvTable& table, const ReadingPlan& plan) {
  for (const int other : plan.time.unused) {
    const auto next = std::ranges::upper_bound(plan.values, other);
    if (other == plan.time.zone || next == plan.values.begin() || next == plan.values.end())
      continue;
    table.Note(
        absl::StrCat("column ", table.Headings({*next}), " is dated by ",
                     table.Headings(plan.time.Used()), "; if it has its own times, read it with ",
                     table.Flag("--time-column", other), " ", table.Flag("--value-column", *next)));
    return;
  }
}

void NoteChoices(const CsvTable& table, const ReadingPlan& plan) {
  const InputOptions& options = table.options();
  const std::vector<int> times = plan.time.Used();
  if (!plan.sensor.id.empty() && plan.headed.columns.empty() &&
      table.header().size() > (plan.sd ? 4U : 3U)) {
    table.Note(absl::StrCat("taking times from ", table.Headings(times), ", sensors from ",
                            table.Headings(plan.sensor.id), " and readings from ",
                            table.Headings(plan.values)));
  } else if (times.size() > 1 || !plan.time.unused.empty() || plan.time.found_by_cells) {
    table.Note(absl::StrCat("taking times from ", table.Headings(times)));
  }
  std::vector<int> others = plan.LeftOut(table);
  std::erase_if(others, [&](int column) { return table.columns().ignored[column]; });
  if (plan.named_by_headings && options.value_columns.empty() && !others.empty()) {
    table.Note(absl::StrCat(others.size() == 1 ? "column " : "columns ", table.Headings(others),
                            others.size() == 1 ? " is" : " are",
                            " not taken for a sensor; --value-column names the columns to read"));
  }
  if (plan.named_by_headings && options.value_columns.empty()) NoteOtherTimes(table, plan);
  for (const std::string& pattern : options.ignored_columns) {
    if (!options.beside_main_files && table.columns().MatchingPattern(pattern).empty())
      table.Note(absl::StrCat("--ignore-column ", Excerpt(pattern), " matches no column"));
  }
  const std::optional<int> quality = table.Find(kQualityColumn);
  if (quality && std::ranges::count(plan.Spare(table), *quality) > 0) {
    table.Note(absl::StrCat("column ", table.Headings({*quality}),
                            " is not looked at; --where keeps only the rows that you trust"));
  }
  const std::string words = Alphanumeric(absl::StrJoin(table.title(), "") + table.Headings(times));
  if (options.stamp_lag == StepLength() && absl::StrContains(words, "hourending")) {
    table.Note("it says \"hour ending\"; if so, add --stamps-end 1h");
  }
}

}  // namespace

absl::Status ReadingPlan::Make(CsvTable& table) {
  const InputOptions& options = table.options();
  ASSIGN_OR_RETURN(time, TimeColumns::Find(table));
  ASSIGN_OR_RETURN(sensor, SensorColumns::OfReadings(table, time.Used()));
  const std::string own_sensor = SensorOfFile(table, *this);
  if (!own_sensor.empty()) {
    sensor.id.clear();
    table.Record("sensor", Excerpt(own_sensor),
                 options.sensor_id.empty() ? "the file's name" : "--sensor-id");
  }
  ASSIGN_OR_RETURN(filter, RowFilter::Create(table, options.where));
  const bool one_value = !sensor.id.empty() || !own_sensor.empty();
  ASSIGN_OR_RETURN(sd, ColumnOf(table, options.sd_column, "--sd-column",
                                one_value ? ColumnNames(kSdColumn) : ColumnNames()));
  if (options.sd_column.empty()) RETURN_IF_ERROR(table.CheckDistinct({sd}, "--sd-column"));
  ASSIGN_OR_RETURN(span, ColumnOf(table, options.span_column, "--span-column", {}));
  if (span && !one_value)
    return table.Error("--span-column is for a file with a row for each sensor and time");
  if (!options.quantity_column.empty() && options.series_name.empty()) {
    ASSIGN_OR_RETURN(quantity, table.Named(options.quantity_column, "--quantity-column"));
  }
  ASSIGN_OR_RETURN(headed, HeadedTimes::Find(table, time, Spare(table)));
  values = headed.columns;
  if (time.in_headings && !one_value && values[0] > 0) {
    return table.Error(absl::StrCat("no heading names the sensors; choose their column, as with ",
                                    table.Flag("--node-column", 0)));
  }
  if (values.empty()) RETURN_IF_ERROR(FindValues(table, one_value, *this));
  if (!own_sensor.empty()) ids.assign(values.size(), own_sensor);
  if (!one_value) RETURN_IF_ERROR(NameByHeadings(table, *this));
  RETURN_IF_ERROR(FindQuantityColumns(table, *this));
  NoteChoices(table, *this);
  return absl::OkStatus();
}

std::vector<int> ReadingPlan::LeftOut(const CsvTable& table) const {
  std::set<std::optional<int>> taken = {sd, span, quantity};
  for (const std::vector<int>& columns : {time.Used(), sensor.id, values})
    taken.insert(columns.begin(), columns.end());
  if (sensor.position) taken.insert({sensor.position->first, sensor.position->second});
  for (const auto& [id, column] : sensor.splits) taken.insert(column);
  std::vector<int> left;
  for (int column = 0; column < std::ssize(table.header()); ++column) {
    if (!taken.contains(column) && !table.header()[column].empty() && !filter.Tests(column))
      left.push_back(column);
  }
  return left;
}

std::vector<int> ReadingPlan::Spare(const CsvTable& table) const {
  std::vector<int> spare = LeftOut(table);
  std::erase_if(spare, [&](int column) {
    return table.columns().ignored[column] || std::ranges::binary_search(time.unused, column);
  });
  return spare;
}

}  // namespace stdgmrf
