#include "client/input/readings_layout.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr std::array kDateColumn = {"date", "dateutc", "datelocal", "day"};
constexpr std::array kValueColumn = {"value", "reading", "measurement", "concentration"};
constexpr std::array kSdColumn = {"sd", "stddev", "sigma"};
constexpr std::array kQuantityColumns = {
    "parameter", "pollutant",        "airpollutant", "variable", "species",          "quantity",
    "metric",    "aqsparametercode", "unit",         "units",    "unitofmeasurement"};
constexpr std::array kRemarksColumn = {"remarks", "remark", "comments", "comment", "notes", "note"};
constexpr std::array kQualityColumn = {"validity", "valid", "status", "quality", "qc", "flag"};

absl::StatusOr<std::optional<int>> ColumnOf(const CsvTable& table, const std::string& named,
                                            const char* flag, ColumnNames usual) {
  if (named.empty()) return table.Find(usual);
  ASSIGN_OR_RETURN(const int column, table.Named(named, flag));
  return column;
}

// Of a long file without a heading such as "value": its only spare column, or its only numeric one.
absl::StatusOr<int> LoneValueColumn(CsvTable& table, const std::vector<int>& spare) {
  constexpr int kRowsToJudgeBy = 200;
  if (spare.size() == 1) return spare[0];
  std::set<int> candidates(spare.begin(), spare.end());
  int rows = 0;
  RETURN_IF_ERROR(table.LookAhead([&](CsvTable& ahead) {
    std::erase_if(candidates, [&](int column) { return !ahead.LooksNumeric(column); });
    return ++rows < kRowsToJudgeBy;
  }));
  if (candidates.size() == 1) return *candidates.begin();
  if (candidates.empty())
    return table.Error("no column holds only numbers; name the readings' with --value-column");
  return table.Error(absl::StrCat("the readings could be in any of ",
                                  table.Headings({candidates.begin(), candidates.end()}),
                                  "; choose with --value-column"));
}

absl::Status FindValues(CsvTable& table, ReadingsLayout& layout) {
  const InputOptions& options = table.options();
  const bool wide = layout.sensor.id.empty();
  for (const std::string& name : options.value_columns) {
    ASSIGN_OR_RETURN(layout.values.emplace_back(), table.Named(name, "--value-column"));
  }
  if (const auto own = table.Named(options.covariate_name, "");
      own.ok() && !wide && !options.covariate_name.empty())
    layout.values = {*own};
  if (const std::optional<int> usual = table.Find(kValueColumn);
      usual && layout.values.empty() && (!wide || !options.sensor_id.empty())) {
    RETURN_IF_ERROR(table.CheckDistinct({usual}));
    layout.values = {*usual};
  }
  if (layout.values.empty()) {
    std::set<std::optional<int>> taken = {layout.time, layout.date, layout.sd};
    if (const auto remarks = table.Find(kRemarksColumn);
        remarks && wide && options.sensor_id.empty()) {
      taken.insert(remarks);
      options.on_note(
          absl::StrCat(table.name(), ": column ", table.Headings({*remarks}),
                       " is not taken for a sensor; --value-column names the columns to read"));
    }
    taken.insert(layout.sensor.id.begin(), layout.sensor.id.end());
    if (const auto& position = layout.sensor.position)
      taken.insert({position->first, position->second});
    for (int column = 0; column < std::ssize(table.header()); ++column) {
      if (!taken.contains(column) && !table.header()[column].empty() &&
          !layout.filter.Tests(column))
        layout.values.push_back(column);
    }
    if (!wide || !options.sensor_id.empty()) {
      ASSIGN_OR_RETURN(const int lone, LoneValueColumn(table, layout.values));
      layout.values = {lone};
    }
  }
  if (layout.values.size() > 1 && (!wide || !options.sensor_id.empty())) {
    return table.Error("a model holds one quantity, so give --value-column once");
  }
  std::set<std::string> seen;
  for (size_t i = 0; wide && i < layout.values.size(); ++i) {
    layout.ids.push_back(options.sensor_id.empty() ? IdText(table.header()[layout.values[i]])
                                                   : options.sensor_id);
    if (!seen.insert(layout.ids.back()).second) {
      return table.Error(
          absl::StrCat("sensor ", Excerpt(layout.ids.back()), " has two columns; keep one"));
    }
  }
  return absl::OkStatus();
}

void NoteChoices(const CsvTable& table, const ReadingsLayout& layout) {
  const InputOptions& options = table.options();
  const auto note = [&](const std::string& text) {
    options.on_note(absl::StrCat(table.name(), ": ", text));
  };
  const bool wide = layout.sensor.id.empty();
  if (!wide && table.header().size() > (layout.sd ? 4U : 3U)) {
    note(absl::StrCat("taking times from ",
                      table.Headings(layout.date ? std::vector{*layout.date, layout.time}
                                                 : std::vector{layout.time}),
                      ", sensors from ", table.Headings(layout.sensor.id), " and readings from ",
                      table.Headings(layout.values)));
  }
  const std::optional<int> quality = table.Find(kQualityColumn);
  if (quality && !layout.filter.Tests(*quality) &&
      std::ranges::count(layout.values, *quality) == 0) {
    note(absl::StrCat("column ", table.Headings({*quality}),
                      " is not looked at; --where keeps only the rows that you trust"));
  }
  if (options.stamp_lag == absl::ZeroDuration() &&
      absl::StrContains(absl::AsciiStrToLower(table.preamble()), "hour ending")) {
    note("its title says \"hour ending\"; if so, add --stamps-end 1h");
  }
}

}  // namespace

bool ReadingsLayout::IsHeader(const CsvTable& table) {
  const std::string& named = table.options().time_column;
  return table.header().size() > 1 &&
         (named.empty() ? table.Find(kTimeColumn).has_value() : table.Named(named, "").ok());
}

absl::StatusOr<ReadingsLayout> ReadingsLayout::Of(CsvTable& table) {
  const InputOptions& options = table.options();
  ReadingsLayout layout;
  ASSIGN_OR_RETURN(const std::optional<int> time,
                   ColumnOf(table, options.time_column, "--time-column", kTimeColumn));
  layout.time = *time;
  ASSIGN_OR_RETURN(layout.date, ColumnOf(table, options.date_column, "--date-column", kDateColumn));
  if (layout.date == layout.time) layout.date.reset();
  ASSIGN_OR_RETURN(layout.sensor, SensorColumns::Find(table, /*id_first=*/false));
  if (!options.sensor_id.empty()) layout.sensor.id.clear();
  ASSIGN_OR_RETURN(layout.filter, RowFilter::Create(table, options.where));
  const bool one_value = !layout.sensor.id.empty() || !options.sensor_id.empty();
  ASSIGN_OR_RETURN(layout.sd, ColumnOf(table, options.sd_column, "--sd-column",
                                       one_value ? ColumnNames(kSdColumn) : ColumnNames()));
  RETURN_IF_ERROR(table.CheckDistinct({layout.time, layout.date, layout.sd}));
  RETURN_IF_ERROR(FindValues(table, layout));
  for (const char* const& name : kQuantityColumns) {
    const std::optional<int> column = table.Find({&name, 1});
    if (column && !layout.filter.Tests(*column) && std::ranges::count(layout.values, *column) == 0)
      layout.quantities.push_back(*column);
  }
  NoteChoices(table, layout);
  return layout;
}

std::string ReadingsLayout::TimeText(const CsvTable& table) const {
  const std::string& own = table.Text(time);
  // A time of day has its first colon within three characters.
  return date && own.find(':') < 3 ? absl::StrCat(table.Text(*date), " ", own) : own;
}

}  // namespace stdgmrf
