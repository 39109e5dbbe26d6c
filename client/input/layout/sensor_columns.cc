#include "client/input/layout/sensor_columns.h"

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/layout/sensor_stays.h"

namespace stdgmrf {
namespace {

constexpr std::array kIdColumn = {"id"};

absl::Status FindPosition(const CsvTable& table, SensorColumns& columns) {
  ASSIGN_OR_RETURN(columns.position, ColumnPair::Find(table, kLongitudeColumn, kLatitudeColumn));
  columns.geographic = columns.position.has_value();
  if (!columns.geographic) {
    ASSIGN_OR_RETURN(columns.position, ColumnPair::Find(table, kXColumn, kYColumn));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::optional<ColumnPair>> ColumnPair::Find(const CsvTable& table, ColumnNames first,
                                                           ColumnNames second) {
  const std::optional<int> a = table.Find(first);
  const std::optional<int> b = table.Find(second);
  RETURN_IF_ERROR(table.CheckDistinct({a, b}));
  if (a && b) return ColumnPair{*a, *b};
  if (!a && !b) return std::nullopt;
  return table.Error(std::string("the header needs both ") + first[0] + " and " + second[0] +
                     ", or neither; name them with --columns, or give " +
                     table.Flag("--ignore-column", a ? *a : *b));
}

absl::StatusOr<v1::Vector> ColumnPair::Read(CsvTable& table) const {
  ASSIGN_OR_RETURN(const double x, table.Number(first));
  ASSIGN_OR_RETURN(const double y, table.Number(second));
  v1::Vector vector;
  vector.set_x(x);
  vector.set_y(y);
  return vector;
}

absl::StatusOr<SensorColumns> SensorColumns::OfReadings(const CsvTable& table,
                                                        const std::vector<int>& times) {
  SensorColumns columns;
  for (const std::string& name : table.options().node_columns) {
    ASSIGN_OR_RETURN(columns.id.emplace_back(), table.Named(name, "--node-column"));
  }
  if (const std::optional<int> usual = table.Find(kNodeColumn); usual && columns.id.empty()) {
    RETURN_IF_ERROR(table.CheckDistinct({usual}, "--node-column"));
    columns.id = {*usual};
  }
  const auto is_free = [&](ColumnNames names) {
    const std::optional<int> column = table.Find(names);
    return column && std::ranges::count(times, *column) == 0;
  };
  // In a wide file, x and y may be sensors.
  columns.geographic = is_free(kLongitudeColumn) && is_free(kLatitudeColumn);
  if (columns.geographic) {
    ASSIGN_OR_RETURN(columns.position, ColumnPair::Find(table, kLongitudeColumn, kLatitudeColumn));
  } else if (!columns.id.empty() && is_free(kXColumn) && is_free(kYColumn)) {
    ASSIGN_OR_RETURN(columns.position, ColumnPair::Find(table, kXColumn, kYColumn));
  }
  return columns;
}

absl::StatusOr<SensorColumns> SensorColumns::OfNodes(const CsvTable& table) {
  SensorColumns columns = {.respells = false};
  // The flags may be meant for the readings, whose ids may have further parts.
  for (const std::string& name : table.options().node_columns) {
    const absl::StatusOr<int> column = table.Named(name, "--node-column");
    if (!column.ok()) break;
    columns.id.push_back(*column);
  }
  std::optional<int> usual = table.Find(kIdColumn);
  if (!usual) usual = table.Find(kNodeColumn);
  if (!usual) usual = table.Find(kNameColumn);
  if (columns.id.size() < std::max<size_t>(table.options().node_columns.size(), 1) && usual) {
    RETURN_IF_ERROR(table.CheckDistinct({usual}, "--node-column"));
    columns.id = {*usual};
  }
  if (columns.id.empty()) return table.Error("no column has the ids; name it with --node-column");
  RETURN_IF_ERROR(FindPosition(table, columns));
  return columns;
}

std::string SensorSpelling(const std::string& id, const InputOptions& options) {
  std::optional<std::string> known = options.find_sensor ? options.find_sensor(id) : std::nullopt;
  return known ? *std::move(known) : PlainId(id);
}

std::string SensorColumns::SiteId(const CsvTable& table) const {
  return SensorSpelling(IdText(table.Text(id[0])), table.options());
}

std::string SensorColumns::Id(const CsvTable& table) const {
  if (id.empty()) return "";
  std::string text = IdText(table.Text(id[0]));
  for (size_t i = 1; i < id.size(); ++i) absl::StrAppend(&text, "-", table.Text(id[i]));
  if (respells) text = SensorSpelling(text, table.options());
  if (const auto split = splits.find(text); split != splits.end())
    absl::StrAppend(&text, "-", PlainId(table.Text(split->second)));
  return text;
}

absl::StatusOr<v1::Sensor> SensorColumns::Sensor(CsvTable& table, const std::string& id) const {
  if (id.empty()) return table.Error("the sensor's id is empty");
  v1::Sensor sensor;
  sensor.set_id(id);
  if (!position || (table.IsMissing(position->first) && table.IsMissing(position->second)))
    return sensor;
  ASSIGN_OR_RETURN(const v1::Vector point, position->Read(table));
  if (geographic) {
    sensor.mutable_lat_lng()->set_longitude(point.x());
    sensor.mutable_lat_lng()->set_latitude(point.y());
  } else {
    *sensor.mutable_point() = point;
  }
  return sensor;
}

void SensorCollector::MergeFeatures(const CsvTable& table, const v1::Sensor& row,
                                    v1::Sensor& known) {
  for (const auto& [name, value] : row.features()) {
    if (known.mutable_features()->insert({name, value}).first->second == value) continue;
    varying_.push_back(name);
    for (v1::Sensor& sensor : *network_.mutable_sensors()) sensor.mutable_features()->erase(name);
    table.options().on_note(absl::StrCat(table.name(), ": ", Excerpt(name), " varies for sensor ",
                                         Excerpt(row.id()),
                                         ", so it is not used as a site feature"));
  }
}

absl::Status SensorCollector::Add(const CsvTable& table, v1::Sensor sensor) {
  for (const std::string& name : varying_) sensor.mutable_features()->erase(name);
  const auto [entry, fresh] = numbers_.try_emplace(sensor.id(), network_.sensors_size());
  if (fresh) {
    *network_.add_sensors() = std::move(sensor);
    return absl::OkStatus();
  }
  v1::Sensor& known = *network_.mutable_sensors(entry->second);
  if (!HasPosition(known) && sensor.has_point()) *known.mutable_point() = sensor.point();
  if (!HasPosition(known) && sensor.has_lat_lng()) *known.mutable_lat_lng() = sensor.lat_lng();
  if (!HasPosition(sensor) || AtOnePlace(known, sensor)) {
    MergeFeatures(table, sensor, known);
    return absl::OkStatus();
  }
  if (table.options().follow_moves) return absl::OkStatus();
  return table.Error(
      absl::StrCat("sensor ", Excerpt(entry->first),
                   " was at another position earlier; if it moved, give its rows to fill or ingest "
                   "with --follow-moves. Otherwise give each sensor one position "
                   "with --nodes, or tell them apart with --node-column"));
}

}  // namespace stdgmrf
