#include "client/input/readings_file.h"

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/column_names.h"
#include "client/input/csv_table.h"

namespace stdgmrf {
namespace {

constexpr std::array kTimeColumn = {"time", "timestamp", "datetime", "date"};
constexpr std::array kDateColumn = {"date"};
constexpr std::array kValueColumn = {"value", "reading"};
constexpr std::array kSdColumn = {"sd"};

struct Layout {
  int time = 0;
  std::optional<int> date;  // Where it stands apart from the time of day.
  std::optional<int> node;  // Only in a long file.
  std::optional<int> sd;
  std::vector<int> values;
};

absl::StatusOr<Layout> LayoutOf(const CsvTable& table) {
  Layout layout = {*table.Find(kTimeColumn), table.Find(kDateColumn), table.Find(kNodeColumn)};
  if (layout.date == layout.time) layout.date.reset();
  if (layout.node) {
    const std::optional<int> value = table.Find(kValueColumn);
    if (!value) {
      return table.Error(absl::StrCat("with a column ", Excerpt(table.header()[*layout.node]),
                                      ", the readings' column must be headed \"value\""));
    }
    layout.values = {*value};
    layout.sd = table.Find(kSdColumn);
    RETURN_IF_ERROR(table.CheckDistinct({value}));
  } else {
    std::set<std::string> seen;
    for (int column = 0; column < std::ssize(table.header()); ++column) {
      const std::string& id = table.header()[column];
      if (column == layout.time || column == layout.date || id.empty()) continue;
      if (!seen.insert(id).second) {
        return table.Error(absl::StrCat("sensor ", Excerpt(id), " has two columns; keep one"));
      }
      layout.values.push_back(column);
    }
  }
  RETURN_IF_ERROR(table.CheckDistinct({layout.time, layout.date, layout.node, layout.sd}));
  return layout;
}

absl::StatusOr<absl::Time> TimeOfRow(const CsvTable& table, const Layout& layout,
                                     ReadingsFileSummary& summary) {
  RETURN_IF_ERROR(table.CheckWidth());
  const std::string& own = table.Text(layout.time);
  absl::StatusOr<WrittenTime> parsed = ParseWrittenTime(own);
  if (!parsed.ok() && layout.date) parsed = ParseWrittenTime(table.Text(*layout.date) + " " + own);
  if (!parsed.ok()) return table.Error(parsed.status().message());
  if (parsed->time < summary.first_time) {
    summary.first_time = parsed->time;
    summary.first_utc_offset = parsed->utc_offset;
  }
  summary.last_time = std::max(summary.last_time, parsed->time);
  if (!parsed->utc_offset && absl::StrContains(own, ':')) summary.assumed_utc = true;
  return parsed->time;
}

// False for an empty cell.
absl::StatusOr<bool> ReadCell(CsvTable& table, const Layout& layout, int column,
                              FileReading& reading) {
  ASSIGN_OR_RETURN(const std::optional<double> value, table.OptionalNumber(column));
  if (!value) return false;
  reading.value = *value;
  reading.sensor = layout.node ? table.Text(*layout.node) : table.header()[column];
  if (layout.sd) {
    ASSIGN_OR_RETURN(reading.sd, table.OptionalNumber(*layout.sd));
  }
  return true;
}

}  // namespace

absl::StatusOr<ReadingsFileSummary> ReadReadings(
    const std::string& path, const InputOptions& options,
    absl::FunctionRef<absl::Status(const FileReading&)> on_reading,
    absl::FunctionRef<absl::Status(const absl::Status&)> on_fault) {
  const auto is_header = [](const CsvTable& table) {
    return table.header().size() > 1 && table.Find(kTimeColumn);
  };
  ASSIGN_OR_RETURN(CsvTable table, CsvTable::Open(path, options, is_header,
                                                  "time,node,value or time,<id>,<id>,..."));
  ASSIGN_OR_RETURN(const Layout layout, LayoutOf(table));
  ReadingsFileSummary summary;
  for (FileReading reading;;) {
    ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return summary;
    const absl::StatusOr<absl::Time> time = TimeOfRow(table, layout, summary);
    if (!time.ok()) {
      RETURN_IF_ERROR(on_fault(time.status()));
      continue;
    }
    reading.line = table.line_number();
    reading.time = *time;
    for (const int column : layout.values) {
      const absl::StatusOr<bool> present = ReadCell(table, layout, column, reading);
      if (!present.ok()) {
        RETURN_IF_ERROR(on_fault(present.status()));
      } else if (*present) {
        RETURN_IF_ERROR(on_reading(reading));
      }
    }
  }
}

}  // namespace stdgmrf
