#include "client/input/network_files.h"

#include <map>

#include "base/status_macros.h"
#include "client/input/column_names.h"
#include "client/input/csv_table.h"

namespace stdgmrf {
namespace {

constexpr std::array kIdColumn = {"id"};
constexpr std::array kLatitudeColumn = {"lat", "latitude"};
constexpr std::array kLongitudeColumn = {"lon", "longitude", "lng", "long"};
constexpr std::array kXColumn = {"x", "easting"};
constexpr std::array kYColumn = {"y", "northing"};
constexpr std::array kSourceColumn = {"source", "from"};
constexpr std::array kTargetColumn = {"target", "to"};
constexpr std::array kDxColumn = {"dx"};
constexpr std::array kDyColumn = {"dy"};
constexpr std::array kCompositeColumn = {"sensor"};
constexpr std::array kTermColumn = {"node"};

absl::Status ForEachRow(CsvTable& table, absl::FunctionRef<absl::Status()> read_row) {
  for (bool any = false;; any = true) {
    ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return any ? absl::OkStatus() : table.Error("no rows follow the header");
    RETURN_IF_ERROR(table.CheckWidth());
    RETURN_IF_ERROR(read_row());
  }
}

// Two columns that mean something only together.
struct ColumnPair {
  static absl::StatusOr<std::optional<ColumnPair>> Find(const CsvTable& table, ColumnNames first,
                                                        ColumnNames second) {
    const std::optional<int> a = table.Find(first);
    const std::optional<int> b = table.Find(second);
    RETURN_IF_ERROR(table.CheckDistinct({a, b}));
    if (a && b) return ColumnPair{*a, *b};
    if (!a && !b) return std::nullopt;
    return table.Error(std::string("the header needs both ") + first[0] + " and " + second[0] +
                       ", or neither");
  }

  absl::StatusOr<v1::Vector> Read(CsvTable& table) const {
    ASSIGN_OR_RETURN(const double x, table.Number(first));
    ASSIGN_OR_RETURN(const double y, table.Number(second));
    v1::Vector vector;
    vector.set_x(x);
    vector.set_y(y);
    return vector;
  }

  int first;
  int second;
};

absl::Status ReadNodes(const std::string& path, const InputOptions& options, v1::Network& network) {
  std::optional<int> id;
  const auto is_header = [&](const CsvTable& table) {
    id = table.Find(kIdColumn);
    if (!id) id = table.Find(kNodeColumn);
    return id.has_value();
  };
  ASSIGN_OR_RETURN(CsvTable table,
                   CsvTable::Open(path, options, is_header, "id,lat,lon or id,x,y"));
  RETURN_IF_ERROR(table.CheckDistinct({id}));
  ASSIGN_OR_RETURN(auto position, ColumnPair::Find(table, kLongitudeColumn, kLatitudeColumn));
  const bool geographic = position.has_value();
  if (!geographic) {
    ASSIGN_OR_RETURN(position, ColumnPair::Find(table, kXColumn, kYColumn));
  }
  return ForEachRow(table, [&]() -> absl::Status {
    v1::Sensor& sensor = *network.add_sensors();
    sensor.set_id(table.Text(*id));
    if (sensor.id().empty()) return table.Error("the id is empty");
    if (!position) return absl::OkStatus();
    ASSIGN_OR_RETURN(const v1::Vector point, position->Read(table));
    if (geographic) {
      sensor.mutable_lat_lng()->set_longitude(point.x());
      sensor.mutable_lat_lng()->set_latitude(point.y());
    } else {
      *sensor.mutable_point() = point;
    }
    return absl::OkStatus();
  });
}

absl::Status ReadEdges(const std::string& path, const InputOptions& options,
                       google::protobuf::RepeatedPtrField<v1::Edge>& edges) {
  const auto is_header = [](const CsvTable& table) {
    return table.Find(kSourceColumn) && table.Find(kTargetColumn);
  };
  ASSIGN_OR_RETURN(CsvTable table,
                   CsvTable::Open(path, options, is_header, "source,target[,weight][,dx,dy]"));
  ASSIGN_OR_RETURN(const auto ends, ColumnPair::Find(table, kSourceColumn, kTargetColumn));
  ASSIGN_OR_RETURN(const auto offset, ColumnPair::Find(table, kDxColumn, kDyColumn));
  const std::optional<int> weight = table.Find(kWeightColumn);
  RETURN_IF_ERROR(table.CheckDistinct({weight}));
  return ForEachRow(table, [&]() -> absl::Status {
    v1::Edge& edge = *edges.Add();
    edge.set_source(table.Text(ends->first));
    edge.set_target(table.Text(ends->second));
    if (weight) {
      ASSIGN_OR_RETURN(const double value, table.Number(*weight));
      edge.set_weight(value);
    }
    if (offset) {
      ASSIGN_OR_RETURN(*edge.mutable_offset(), offset->Read(table));
    }
    return absl::OkStatus();
  });
}

absl::Status ReadComposites(const std::string& path, const InputOptions& options,
                            v1::Network& network) {
  const auto is_header = [](const CsvTable& table) {
    return table.Find(kCompositeColumn) && table.Find(kTermColumn) && table.Find(kWeightColumn);
  };
  ASSIGN_OR_RETURN(CsvTable table, CsvTable::Open(path, options, is_header, "sensor,node,weight"));
  ASSIGN_OR_RETURN(const auto ids, ColumnPair::Find(table, kCompositeColumn, kTermColumn));
  const std::optional<int> weight = table.Find(kWeightColumn);
  RETURN_IF_ERROR(table.CheckDistinct({weight}));
  std::map<std::string, v1::Sensor*> sensors;
  return ForEachRow(table, [&]() -> absl::Status {
    v1::Sensor*& sensor = sensors[table.Text(ids->first)];
    if (sensor == nullptr) sensor = network.add_sensors();
    sensor->set_id(table.Text(ids->first));
    ASSIGN_OR_RETURN(const double value, table.Number(*weight));
    v1::Sensor::Term& term = *sensor->add_terms();
    term.set_node(table.Text(ids->second));
    term.set_weight(value);
    return absl::OkStatus();
  });
}

}  // namespace

absl::StatusOr<v1::Network> ReadNetwork(const NetworkFiles& files, const InputOptions& options) {
  v1::Network network;
  if (!files.nodes.empty()) RETURN_IF_ERROR(ReadNodes(files.nodes, options, network));
  if (!files.edges.empty())
    RETURN_IF_ERROR(ReadEdges(files.edges, options, *network.mutable_edges()));
  if (!files.temporal_edges.empty()) {
    RETURN_IF_ERROR(ReadEdges(files.temporal_edges, options, *network.mutable_temporal_edges()));
  }
  if (!files.composites.empty())
    RETURN_IF_ERROR(ReadComposites(files.composites, options, network));
  return network;
}

}  // namespace stdgmrf
