#include "client/input/layout/readings_file.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <unordered_set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/layout/feature_columns.h"
#include "client/input/layout/mixed_series.h"
#include "client/input/layout/reading_plan.h"
#include "client/input/layout/row_quantities.h"
#include "client/input/table/table_source.h"
#include "client/input/time/row_clock.h"
#include "client/input/time/time_header.h"

namespace stdgmrf {
namespace {

constexpr size_t kMostOffsetsKept = 1000;

absl::StatusOr<CsvTable> OpenReadings(const std::string& path, const InputOptions& options) {
  TableKind kind = TableOfTimes(options);
  kind.takes_names = [&](const Header& names) {
    const bool of_network =
        !kind.key(names) &&
        (HasPositionColumns(names) || (names.Find(kSourceColumn) && names.Find(kTargetColumn)));
    return of_network                  ? HeaderMatch::kNo
           : options.beside_main_files ? HeaderMatch::kWeak
                                       : HeaderMatch::kYes;
  };
  return CsvTable::Open(path, options, kind);
}

// Gathers what the rows have in common.
class SummaryBuilder {
 public:
  SummaryBuilder(const CsvTable& table, const ReadingPlan& plan) {
    const std::vector<int> times = plan.time.Used();
    summary.headings = {times.size() == 1 ? table.header()[times[0]] : "time"};
    if (!plan.sensor.id.empty())
      summary.headings.insert(summary.headings.end(),
                              {table.header()[plan.sensor.id[0]], table.header()[plan.values[0]]});
    summary.named_by_headings = plan.named_by_headings;
    summary.sensors = plan.ids;
    if (!plan.headed.columns.empty()) {
      summary.sensors.resize(std::min<size_t>(plan.ids.size(), 1));
      summary.headings[0] = "time";
      if (!plan.sensor.id.empty()) summary.headings.back() = "value";
    }
    for (const int column : plan.LeftOut(table)) summary.left_out.push_back(table.header()[column]);
  }

  bool IsNew(const std::string& sensor) {
    if (sensor.empty() || !seen_.insert(sensor).second) return false;
    summary.sensors.push_back(sensor);
    return true;
  }

  void See(const RowTime& row) {
    if (row.time < summary.first_time) summary.first_utc_offset = row.utc_offset;
    summary.first_time = std::min(summary.first_time, row.time);
    summary.last_time = std::max(summary.last_time, row.time);
    summary.dates_alone = summary.dates_alone && row.date_alone;
    if (!row.utc_offset) return;
    const OffsetAtTime at_time = {row.time, *row.utc_offset};
    if (previous_ && previous_->offset != at_time.offset &&
        summary.offsets.size() < kMostOffsetsKept)
      summary.offsets.insert(summary.offsets.end(), {*previous_, at_time});
    previous_ = at_time;
  }

  ReadingsFileSummary summary;

 private:
  std::unordered_set<std::string> seen_;
  std::optional<OffsetAtTime> previous_;
};

// Of a file that stands in for the nodes file. Only a row about one sensor can describe its site.
absl::StatusOr<FeatureColumns> FeaturesOnRows(const CsvTable& table, const ReadingPlan& plan) {
  if (plan.values.size() == 1 || !plan.named_by_headings || !plan.headed.columns.empty())
    return FeatureColumns::Find(table, plan.values);
  if (table.options().feature_columns.empty()) return FeatureColumns();
  return table.Error("--feature names a column of the nodes file; give one with --nodes");
}

// Reads the rows of one table by its plan.
class PlannedReader {
 public:
  using OnReading = absl::FunctionRef<absl::Status(const FileReading&)>;
  using OnFault = absl::FunctionRef<absl::Status(const absl::Status&)>;

  PlannedReader(CsvTable& table, const ReadingPlan& plan, RowQuantities& quantities,
                OnReading on_reading, OnFault on_fault)
      : table_(table),
        plan_(plan),
        quantities_(quantities),
        on_reading_(on_reading),
        on_fault_(on_fault),
        clock_(table, plan.time),
        seen_(table, plan) {
    // A pipe can only be judged once it has been read.
    if (!table.can_reopen()) series_.emplace(table, plan);
    reading_.only_column = plan.named_by_headings && plan.values.size() == 1;
  }

  absl::StatusOr<ReadingsFileSummary> ReadAll(SensorCollector* sensors) {
    sensors_ = sensors;
    if (sensors != nullptr) {
      ASSIGN_OR_RETURN(features_, FeaturesOnRows(table_, plan_));
    }
    for (;;) {
      ASSIGN_OR_RETURN(const bool more, table_.Next());
      if (!more) break;
      RETURN_IF_ERROR(ReadRow());
    }
    if (const std::optional<SeriesSplit> split = series_ ? series_->Split() : std::nullopt)
      return MixedSeriesError(table_, plan_, *split);
    seen_.summary.quantities = quantities_.names();
    return std::move(seen_.summary);
  }

 private:
  absl::Status ReadRow() {
    if (const absl::Status width = table_.CheckWidth(); !width.ok()) return on_fault_(width);
    if (!plan_.filter.Keeps(table_)) return ++seen_.summary.filtered_rows, absl::OkStatus();
    RETURN_IF_ERROR(quantities_.See(table_));
    RETURN_IF_ERROR(clock_.Settle());
    const bool wide = plan_.sensor.id.empty();
    reading_.sensor = plan_.sensor.Id(table_);
    if (!wide && reading_.sensor.empty())
      return on_fault_(
          table_.Error("the sensor's id is empty" + table_.AdviceOnEmpty(plan_.sensor.id)));
    const absl::StatusOr<RowTime> time = clock_.Read(reading_.sensor);
    if (!time.ok()) return on_fault_(time.status());
    reading_.line = table_.line_number();
    reading_.time = time->time;
    if (seen_.IsNew(reading_.sensor) && plan_.sensor.id.size() > 1)
      seen_.summary.sites[reading_.sensor] = plan_.sensor.SiteId(table_);
    if (plan_.headed.columns.empty()) seen_.See(*time);
    // A position that cannot be read matters only to those who need it.
    if (plan_.sensor.position && (!wide || !plan_.named_by_headings)) {
      const auto site = plan_.sensor.Sensor(table_, wide ? plan_.ids[0] : reading_.sensor);
      if (site.ok() && HasPosition(*site)) seen_.summary.stays.Add({*site, time->time, time->time});
    }
    if (series_) series_->See(table_, reading_.sensor, reading_.time);
    if (sensors_ != nullptr) RETURN_IF_ERROR(DescribeSensors());
    // The columns are in order unless flags chose them, and a short row has none of the rest.
    const bool ordered = table_.options().value_columns.empty() && plan_.named_by_headings;
    size_t index = 0;
    for (; index < plan_.values.size() && (!ordered || plan_.values[index] < table_.width());
         ++index) {
      if (wide) reading_.sensor = plan_.ids[index];
      const absl::StatusOr<bool> present = ReadCell(index);
      seen_.summary.empty_cells += present.value_or(true) ? 0 : 1;
      RETURN_IF_ERROR(!present.ok() ? on_fault_(present.status())
                      : *present    ? on_reading_(reading_)
                                    : absl::OkStatus());
    }
    seen_.summary.empty_cells += static_cast<int64_t>(plan_.values.size() - index);
    return absl::OkStatus();
  }

  absl::Status DescribeSensors() {
    const bool wide = plan_.sensor.id.empty();
    // The rows of a wide file with several sensors have nothing more to say of them.
    const bool several =
        plan_.named_by_headings && plan_.ids.size() > 1 && plan_.headed.columns.empty();
    if (several && std::exchange(described_, true)) return absl::OkStatus();
    for (const std::string& id : wide ? std::span(plan_.ids).first(several ? plan_.ids.size() : 1)
                                      : std::span<const std::string>(&reading_.sensor, 1)) {
      ASSIGN_OR_RETURN(v1::Sensor sensor, plan_.sensor.Sensor(table_, id));
      RETURN_IF_ERROR(features_.Read(table_, sensor));
      RETURN_IF_ERROR(sensors_->Add(table_, std::move(sensor)));
    }
    return absl::OkStatus();
  }

  // False if it is empty.
  absl::StatusOr<bool> ReadCell(size_t index) {
    ASSIGN_OR_RETURN(const std::optional<CellNumber> cell,
                     table_.OptionalReading(plan_.values[index]));
    if (!plan_.headed.columns.empty()) {
      // The cells of 30 February, or of the hour that summer time skips, are empty.
      const absl::StatusOr<RowTime> time = clock_.Read(reading_.sensor, plan_.headed, index);
      if (!time.ok()) return cell ? time.status() : absl::StatusOr<bool>(false);
      seen_.See(*time);
      reading_.time = time->time;
    }
    if (!cell) return false;
    reading_.value = cell->value;
    reading_.relation = cell->side == 0  ? v1::RELATION_UNSPECIFIED
                        : cell->side < 0 ? v1::RELATION_BELOW
                                         : v1::RELATION_ABOVE;
    reading_.quantity = quantities_.Of(index);
    reading_.one_of_several = quantities_.names().size() > 1;
    if (reading_.one_of_several && reading_.quantity.empty())
      return table_.Error("it does not name its quantity, and the file has several; fill that in");
    reading_.sd.reset();
    // One sd cannot be in the units of several quantities.
    if (plan_.sd && (index == 0 || plan_.value_quantities.empty())) {
      ASSIGN_OR_RETURN(reading_.sd, table_.OptionalNumber(*plan_.sd));
    }
    // Like the sd, a span is about the first of a row's values.
    reading_.span_steps = 0;
    if (!plan_.span || index > 0) return true;
    ASSIGN_OR_RETURN(const std::optional<double> span, table_.OptionalNumber(*plan_.span));
    if (span && !(*span >= 1 && *span <= 1e9 && *span == std::round(*span)))
      return table_.Error("its span must be a whole number of steps, from 1 up, or be left empty");
    reading_.span_steps = static_cast<int>(span.value_or(0));
    return true;
  }

  CsvTable& table_;
  const ReadingPlan& plan_;
  RowQuantities& quantities_;
  OnReading on_reading_;
  OnFault on_fault_;
  RowClock clock_;
  SummaryBuilder seen_;
  std::optional<SeriesCheck> series_;
  SensorCollector* sensors_ = nullptr;
  FeatureColumns features_;
  bool described_ = false;
  FileReading reading_;
};

}  // namespace

absl::StatusOr<std::vector<std::string>> ReadingsTablesIn(const std::string& path,
                                                          const InputOptions& options) {
  ASSIGN_OR_RETURN(const std::vector<std::string> tables, TablesIn(path, options));
  if (tables.size() == 1) return tables;
  std::vector<std::string> kept;
  std::vector<std::string> unheaded;
  std::vector<absl::Status> faults;
  for (const std::string& table : tables) {
    absl::StatusOr<CsvTable> opened = OpenReadings(table, options.Quiet());
    // Any other fault of a table that is headed like readings is the user's to mend.
    const bool headed = opened.ok() && !opened->header()[0].empty() &&
                        MatchTimeHeader(opened->columns(), options) != HeaderMatch::kNo;
    const absl::Status status =
        opened.ok() && !headed ? TimeColumns::Find(*opened).status() : opened.status();
    if (status.ok() && !headed) {
      unheaded.push_back(table);
      continue;
    }
    if (status.ok()) kept.push_back(table);
    if (!status.ok()) faults.push_back(status);
  }
  // Beside tables of readings, one whose cells alone look like times likelier describes them.
  if (kept.empty()) kept.swap(unheaded);
  if (kept.empty()) return faults[0];
  for (const std::string& table : unheaded)
    options.on_note(absl::StrCat("passing over a table: ", table, " has no heading of times"));
  for (const absl::Status& fault : faults)
    options.on_note(absl::StrCat("passing over a table: ", fault.message()));
  return kept;
}

absl::StatusOr<ReadingsFileSummary> ReadReadings(
    const std::string& path, const InputOptions& options,
    absl::FunctionRef<absl::Status(const FileReading&)> on_reading,
    absl::FunctionRef<absl::Status(const absl::Status&)> on_fault, SensorCollector* sensors) {
  ASSIGN_OR_RETURN(CsvTable table, OpenReadings(path, options));
  ReadingPlan plan;
  absl::Status status = plan.Make(table);
  const bool planned = status.ok();
  RowQuantities quantities(plan);
  if (status.ok()) status = quantities.SeeAll(table);
  if (status.ok() && table.can_reopen()) status = KeepSeriesApart(table, plan);
  RecordPlan(table, plan, planned);
  RETURN_IF_ERROR(status);
  return PlannedReader(table, plan, quantities, on_reading, on_fault).ReadAll(sensors);
}

}  // namespace stdgmrf
