// Writes a plan down for `inspect`.

#include "client/input/layout/reading_plan.h"
#include "client/input/table/column_profile.h"
#include "stdgmrf/v1/inspection.pb.h"

namespace stdgmrf {

void RecordPlan(CsvTable& table, const ReadingPlan& plan, bool whole) {
  v1::TablePlan* record = table.record();
  if (record == nullptr) return;
  const InputOptions& options = table.options();
  const std::vector<ColumnProfile> profiles =
      ProfileColumns(table, 1).value_or(std::vector<ColumnProfile>(table.header().size()));
  for (const std::string& heading : table.header()) {
    const int index = record->columns_size();
    v1::TablePlan::Column& column = *record->add_columns();
    column.set_number(index + 1);
    column.set_heading(heading);
    column.set_example(profiles[index].example);
  }
  const auto assign = [&](const std::vector<int>& columns, const char* role, const char* evidence) {
    for (const int index : columns) {
      v1::TablePlan::Column& column = *record->mutable_columns(index);
      column.set_role(role);
      column.set_evidence(plan.reasons.contains(index) ? plan.reasons.at(index) : evidence);
    }
  };
  const auto listed = [](std::optional<int> column) {
    return column ? std::vector{*column} : std::vector<int>();
  };
  const auto by = [](bool given, const char* flag) { return given ? flag : "its heading"; };
  for (int index = 0; index < record->columns_size(); ++index) {
    if (table.columns().ignored[index]) {
      assign({index}, "left out", "--ignore-column");
    } else if (plan.filter.Tests(index)) {
      assign({index}, "filter", "--where");
    } else if (whole || plan.reasons.contains(index)) {
      assign({index}, "left out",
             table.header()[index].empty() ? "it has no heading" : "the readings are elsewhere");
    }
  }
  assign(plan.time.unused, "left out", "the times are elsewhere");
  assign(plan.constants, "unit", "its heading; it must not change");
  assign(plan.time.Used(), "time",
         plan.time.found_by_cells
             ? "its cells are times"
             : by(!options.time_column.empty() || !options.date_column.empty() ||
                      !options.time_parts.empty(),
                  "a flag"));
  assign(plan.sensor.id, "sensor", by(!options.node_columns.empty(), "--node-column"));
  for (const auto& [id, column] : plan.sensor.splits)
    assign({column}, "sensor", "it tells a site's series apart");
  if (const auto& pair = plan.sensor.position)
    assign({pair->first, pair->second}, "position", "its heading");
  assign(plan.values, "readings",
         !plan.headed.columns.empty()     ? "its heading is part of their time"
         : !options.value_columns.empty() ? "--value-column"
         : plan.named_by_headings         ? "it heads a sensor"
                                          : "its heading");
  assign(listed(plan.quantity), "quantity",
         by(!options.quantity_column.empty(), "--quantity-column"));
  assign(listed(plan.sd), "sd", by(!options.sd_column.empty(), "--sd-column"));
  assign(listed(plan.span), "span", "--span-column");
}

}  // namespace stdgmrf
