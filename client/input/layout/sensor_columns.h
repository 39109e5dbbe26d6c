// The columns that say which sensor a row is about, and where it stands. A nodes file has them, and
// so may a file of readings.

#pragma once

#include <map>
#include <optional>

#include "client/input/table/csv_table.h"
#include "stdgmrf/v1/model.pb.h"

namespace stdgmrf {

// Two columns that mean something only together.
struct ColumnPair {
  static absl::StatusOr<std::optional<ColumnPair>> Find(const CsvTable& table, ColumnNames first,
                                                        ColumnNames second);
  absl::StatusOr<v1::Vector> Read(CsvTable& table) const;

  int first;
  int second;
};

struct SensorColumns {
  // `times` are no positions, though one of them be headed Y.
  static absl::StatusOr<SensorColumns> OfReadings(const CsvTable& table,
                                                  const std::vector<int>& times);
  // Prefers a column headed "id", which among readings is likelier a row's number.
  static absl::StatusOr<SensorColumns> OfNodes(const CsvTable& table);

  // Empty without a column for it.
  std::string Id(const CsvTable& table) const;
  // That of the first column alone.
  std::string SiteId(const CsvTable& table) const;
  // With the row's position, if it has one.
  absl::StatusOr<v1::Sensor> Sensor(CsvTable& table, const std::string& id) const;

  std::vector<int> id;  // May be empty.
  std::optional<ColumnPair> position;
  bool geographic = false;
  bool respells = true;  // See SensorSpelling. A nodes file's ids stay as they are written.
  // The sensors that are really several, and the column whose text is added to their ids.
  std::map<std::string, int> splits;
};

// The network's own, if it has a sensor whose id looks the same. Otherwise the plain one.
std::string SensorSpelling(const std::string& id, const InputOptions& options);

inline bool HasPositionColumns(const Header& header) {
  return (header.Find(kLatitudeColumn) && header.Find(kLongitudeColumn)) ||
         (header.Find(kXColumn) && header.Find(kYColumn));
}

inline bool HasPosition(const v1::Sensor& sensor) {
  return sensor.position_case() != v1::Sensor::POSITION_NOT_SET;
}

// Gathers the sensors of rows that repeat them, in order of appearance.
class SensorCollector {
 public:
  // Fails, at the table's row, if the sensor has been seen somewhere else and may not move.
  absl::Status Add(const CsvTable& table, v1::Sensor sensor);
  const v1::Network& network() const { return network_; }

 private:
  // A column that varies within a sensor describes no site, and may be the reading itself.
  void MergeFeatures(const CsvTable& table, const v1::Sensor& row, v1::Sensor& known);

  v1::Network network_;
  std::vector<std::string> varying_;
  std::map<std::string, int> numbers_;
};

}  // namespace stdgmrf
