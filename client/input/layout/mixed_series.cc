#include "client/input/layout/mixed_series.h"

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/time/row_clock.h"

namespace stdgmrf {

absl::Status MixedSeriesError(const CsvTable& table, const ReadingPlan& plan,
                              const SeriesSplit& split) {
  const std::string heading = table.Headings({split.column});
  std::string flags;
  for (const int column : plan.sensor.id)
    absl::StrAppend(&flags, table.Flag("--node-column", column), " ");
  flags += table.Flag("--node-column", split.column);
  if (plan.sensor.id.empty() && !plan.named_by_headings)
    flags += " and neither --sensor-id nor --sensor-per-file";
  const std::string where =
      ShellWord(absl::StrCat(table.header()[split.column], "=", split.example));
  const std::string joined = absl::StrCat(split.sensors[0], "-", split.example);
  // A served model would refuse ids that it does not have.
  const bool lacks_ids = table.options().network_is_served && !plan.sensor.id.empty() &&
                         !table.options().Knows(joined);
  return absl::InvalidArgumentError(absl::StrCat(
      table.name(), ": ",
      split.sensors[0].empty() ? "its rows" : "the rows of sensor " + Excerpt(split.sensors[0]),
      " are several series, which column ", heading, " tells apart; ",
      lacks_ids ? "" : absl::StrCat("keep them apart with ", flags, ", "),
      "choose one with --where ", where, ", or take them as one with --merge-rows",
      lacks_ids ? absl::StrCat(". Once the model has ids such as ", Excerpt(joined),
                               ", keep them apart with ", flags)
                : ""));
}

absl::Status KeepSeriesApart(const CsvTable& table, ReadingPlan& plan) {
  SeriesCheck check(table, plan);
  if (!check.wants_rows()) return absl::OkStatus();
  ASSIGN_OR_RETURN(CsvTable again, table.Reopen());
  RowClock clock(again, plan.time);
  // Any other fault is met again, and reported, in its turn.
  while (check.wants_rows() && again.Next().value_or(false)) {
    if (!again.CheckWidth().ok() || !plan.filter.Keeps(again)) continue;
    if (!clock.Settle().ok()) return absl::OkStatus();
    const std::string sensor = plan.sensor.Id(again);
    if (const absl::StatusOr<RowTime> time = clock.Read(sensor); time.ok())
      check.See(again, sensor, time->time);
  }
  const std::optional<SeriesSplit> split = check.Split();
  if (!split) return absl::OkStatus();
  const InputOptions& options = table.options();
  const std::string heading = table.Headings({split->column});
  if (split->like_id && plan.named_by_headings && plan.values.size() == 1) {
    plan.sensor.id = {split->column};
    plan.named_by_headings = false;
    plan.ids.clear();
    plan.reasons[split->column] = "it tells several series apart";
    table.Note(
        absl::StrCat("taking sensors from ", heading, ", since it tells several series apart"));
    return absl::OkStatus();
  }
  if (!split->like_id || plan.sensor.id.empty() || options.find_sensor)
    return MixedSeriesError(table, plan, *split);
  for (const std::string& sensor : split->sensors) plan.sensor.splits[sensor] = split->column;
  table.Note(absl::StrCat("column ", heading, " tells several series apart at ",
                          split->sensors.size(),
                          " of the sensors, so it is added to their ids, as in ",
                          Excerpt(absl::StrCat(split->sensors[0], "-", split->example)),
                          "; --merge-rows takes them as one"));
  return absl::OkStatus();
}

}  // namespace stdgmrf
