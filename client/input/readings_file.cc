#include "client/input/readings_file.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/feature_columns.h"
#include "client/input/readings_layout.h"

namespace stdgmrf {
namespace {

// Turns rows into instants.
class RowClock {
 public:
  RowClock(CsvTable& table, const ReadingsLayout& layout)
      : table_(table), layout_(layout), conventions_(table.options().times) {}

  // Fails if the row's date could be read in two ways, and no row of the file says which.
  absl::Status SettleDateOrder() {
    if (conventions_.date_order != DateOrder::kUnknown) return absl::OkStatus();
    const std::string text = layout_.TimeText(table_);
    conventions_.date_order = DateOrderShownBy(text);
    if (!HasTwoDateOrders(text)) return absl::OkStatus();
    RETURN_IF_ERROR(table_.LookAhead([&](CsvTable& ahead) {
      return (conventions_.date_order = DateOrderShownBy(layout_.TimeText(ahead))) ==
             DateOrder::kUnknown;
    }));
    if (conventions_.date_order != DateOrder::kUnknown) return absl::OkStatus();
    return table_.Error(absl::StrCat(Excerpt(text),
                                     " could have the day or the month first, and no other row "
                                     "decides; give --date-order dmy or mdy"));
  }

  absl::StatusOr<WrittenTime> Read(const std::string& sensor) {
    const InputOptions& options = table_.options();
    const std::string text = layout_.TimeText(table_);
    absl::StatusOr<WrittenTime> parsed = ParseWrittenTime(text, conventions_);
    if (!parsed.ok()) return table_.Error(parsed.status().message());
    if (parsed->second_occurrence) {
      if (options.repeated_hour == RepeatedHour::kRefuse) {
        return table_.Error(absl::StrCat(
            Excerpt(text), " occurs twice in ", conventions_.zone->name(),
            ", when the clocks go back; give --repeated-hour first, second or file-order"));
      }
      const bool again = !seen_once_.emplace(parsed->time, sensor).second;
      if (options.repeated_hour == RepeatedHour::kSecond ||
          (options.repeated_hour == RepeatedHour::kFileOrder && again)) {
        parsed->time = *parsed->second_occurrence;
      }
    }
    if (!parsed->utc_offset && absl::StrContains(text, ':') && !std::exchange(noted_utc_, true)) {
      options.on_note(table_.name() +
                      ": times without a zone are read as UTC; --timezone names another");
    }
    parsed->time -= options.stamp_lag;
    return parsed;
  }

 private:
  CsvTable& table_;
  const ReadingsLayout& layout_;
  TimeConventions conventions_;
  std::set<std::pair<absl::Time, std::string>> seen_once_;  // Only within repeated hours.
  bool noted_utc_ = false;
};

// Readings of two pollutants would replace each other in silence.
class QuantityCheck {
 public:
  explicit QuantityCheck(const ReadingsLayout& layout)
      : layout_(layout), first_(layout.quantities.size()) {}

  absl::Status See(const CsvTable& table) {
    for (size_t i = 0; i < first_.size(); ++i) {
      const int column = layout_.quantities[i];
      const std::string& text = table.Text(column);
      if (first_[i].empty()) first_[i] = text;
      if (text.empty() || absl::EqualsIgnoreCase(text, first_[i])) continue;
      return table.Error(absl::StrCat(
          "column ", table.Headings({column}), " has both ", Excerpt(first_[i]), " and ",
          Excerpt(text), ", and a model holds one quantity; choose with --where ",
          Excerpt(absl::StrCat(table.header()[column], "=", first_[i]))));
    }
    return absl::OkStatus();
  }

  // A file can be checked whole before any of it is stored.
  absl::Status SeeAll(CsvTable& table) {
    absl::Status status;
    if (first_.empty() || !table.can_reopen()) return status;
    // Any other fault is met again, and reported, in its turn.
    table
        .LookAhead([&](CsvTable& ahead) {
          return !layout_.filter.Keeps(ahead) || (status = See(ahead)).ok();
        })
        .IgnoreError();
    return status;
  }

 private:
  const ReadingsLayout& layout_;
  std::vector<std::string> first_;
};

absl::StatusOr<bool> ReadCell(CsvTable& table, const ReadingsLayout& layout, size_t index,
                              FileReading& reading) {
  ASSIGN_OR_RETURN(const std::optional<double> value, table.OptionalNumber(layout.values[index]));
  if (!value) return false;
  reading.value = *value;
  if (layout.sd) {
    ASSIGN_OR_RETURN(reading.sd, table.OptionalNumber(*layout.sd));
  }
  return true;
}

// Of a file that stands in for the nodes file. Only a row about one sensor can describe its site.
absl::StatusOr<FeatureColumns> FeaturesOnRows(const CsvTable& table, const ReadingsLayout& layout) {
  if (layout.values.size() == 1) return FeatureColumns::Find(table, layout.values);
  if (table.options().feature_columns.empty()) return FeatureColumns();
  return table.Error("--feature names a column of the nodes file; give one with --nodes");
}

}  // namespace

absl::StatusOr<ReadingsFileSummary> ReadReadings(
    const std::string& path, const InputOptions& options,
    absl::FunctionRef<absl::Status(const FileReading&)> on_reading,
    absl::FunctionRef<absl::Status(const absl::Status&)> on_fault, SensorCollector* sensors) {
  ASSIGN_OR_RETURN(
      CsvTable table,
      CsvTable::Open(path, options, ReadingsLayout::IsHeader,
                     "time,node,value or time,<id>,<id>,...; --time-column names the times"));
  ASSIGN_OR_RETURN(const ReadingsLayout layout, ReadingsLayout::Of(table));
  const bool wide = layout.sensor.id.empty();
  ASSIGN_OR_RETURN(FeatureColumns features,
                   sensors != nullptr ? FeaturesOnRows(table, layout) : FeatureColumns());
  RowClock clock(table, layout);
  QuantityCheck quantities(layout);
  RETURN_IF_ERROR(quantities.SeeAll(table));
  ReadingsFileSummary summary;
  for (FileReading reading;;) {
    ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return summary;
    if (const absl::Status width = table.CheckWidth(); !width.ok()) {
      RETURN_IF_ERROR(on_fault(width));
      continue;
    }
    if (!layout.filter.Keeps(table)) {
      ++summary.filtered_rows;
      continue;
    }
    RETURN_IF_ERROR(quantities.See(table));
    RETURN_IF_ERROR(clock.SettleDateOrder());
    reading.sensor = wide ? "" : layout.sensor.Id(table);
    const absl::StatusOr<WrittenTime> written = clock.Read(reading.sensor);
    if (!written.ok()) {
      RETURN_IF_ERROR(on_fault(written.status()));
      continue;
    }
    reading.line = table.line_number();
    reading.time = written->time;
    if (reading.time < summary.first_time) summary.first_utc_offset = written->utc_offset;
    summary.first_time = std::min(summary.first_time, reading.time);
    summary.last_time = std::max(summary.last_time, reading.time);
    for (size_t i = 0; i < layout.values.size(); ++i) {
      if (wide) reading.sensor = layout.ids[i];
      if (sensors != nullptr) {
        ASSIGN_OR_RETURN(v1::Sensor sensor, layout.sensor.Sensor(table, reading.sensor));
        RETURN_IF_ERROR(features.Read(table, sensor));
        RETURN_IF_ERROR(sensors->Add(table, std::move(sensor)));
      }
      const absl::StatusOr<bool> present = ReadCell(table, layout, i, reading);
      summary.empty_cells += present.value_or(true) ? 0 : 1;
      RETURN_IF_ERROR(!present.ok() ? on_fault(present.status())
                      : *present    ? on_reading(reading)
                                    : absl::OkStatus());
    }
  }
}

}  // namespace stdgmrf
