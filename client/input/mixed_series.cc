#include "client/input/mixed_series.h"

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/row_clock.h"

namespace stdgmrf {

absl::Status MixedSeriesError(const CsvTable& table, const ReadingsLayout& layout,
                              const SeriesSplit& split) {
  const std::string heading = table.Headings({split.column});
  std::string flags;
  for (const int column : layout.sensor.id)
    absl::StrAppend(&flags, "--node-column ", table.Headings({column}), " ");
  absl::StrAppend(&flags, "--node-column ", heading);
  if (layout.sensor.id.empty() && !layout.named_by_headings)
    flags += " and neither --sensor-id nor --sensor-per-file";
  return absl::InvalidArgumentError(absl::StrCat(
      table.name(), ": ",
      split.sensors[0].empty() ? "its rows" : "the rows of sensor " + Excerpt(split.sensors[0]),
      " are several series, which column ", heading, " tells apart; keep them apart with ", flags,
      ", choose one with --where ",
      Excerpt(absl::StrCat(table.header()[split.column], "=", split.example)),
      ", or take them as one with --merge-rows"));
}

absl::Status KeepSeriesApart(const CsvTable& table, ReadingsLayout& layout) {
  SeriesCheck check(table, layout);
  if (!check.wants_rows()) return absl::OkStatus();
  ASSIGN_OR_RETURN(CsvTable again, table.Reopen());
  RowClock clock(again, layout.time);
  // Any other fault is met again, and reported, in its turn.
  while (check.wants_rows() && again.Next().value_or(false)) {
    if (!again.CheckWidth().ok() || !layout.filter.Keeps(again)) continue;
    if (!clock.Settle().ok()) return absl::OkStatus();
    const std::string sensor = layout.sensor.Id(again);
    if (const absl::StatusOr<RowTime> time = clock.Read(sensor); time.ok())
      check.See(again, sensor, time->time);
  }
  const std::optional<SeriesSplit> split = check.Split();
  if (!split) return absl::OkStatus();
  const InputOptions& options = table.options();
  const std::string heading = table.Headings({split->column});
  if (split->like_id && layout.named_by_headings && layout.values.size() == 1) {
    layout.sensor.id = {split->column};
    layout.named_by_headings = false;
    layout.ids.clear();
    table.Note(
        absl::StrCat("taking sensors from ", heading, ", since it tells several series apart"));
    return absl::OkStatus();
  }
  if (!split->like_id || layout.sensor.id.empty() || options.is_known_sensor)
    return MixedSeriesError(table, layout, *split);
  for (const std::string& sensor : split->sensors) layout.sensor.splits[sensor] = split->column;
  table.Note(absl::StrCat("column ", heading, " tells several series apart at ",
                          split->sensors.size(),
                          " of the sensors, so it is added to their ids, as in ",
                          Excerpt(absl::StrCat(split->sensors[0], "-", split->example)),
                          "; --merge-rows takes them as one"));
  return absl::OkStatus();
}

}  // namespace stdgmrf
