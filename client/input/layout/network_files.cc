#include "client/input/layout/network_files.h"

#include <map>
#include <memory>
#include <set>
#include <unordered_map>

#include "base/status_macros.h"
#include "client/input/layout/feature_columns.h"
#include "client/input/layout/label_columns.h"
#include "client/input/layout/sensor_columns.h"
#include "client/input/table/row_filter.h"
#include "client/input/time/time_header.h"

namespace stdgmrf {
namespace {

constexpr std::array kWeightColumn = {"weight"};
constexpr std::array kDxColumn = {"dx"};
constexpr std::array kDyColumn = {"dy"};
constexpr std::array kCompositeColumn = {"sensor"};
constexpr std::array kTermColumn = {"node"};

std::optional<int> WeightColumnOf(const Header& header) { return header.Find(kWeightColumn); }

// That of the nodes file, or else as it is written.
std::string NodeSpelling(const CsvTable& table, int column) {
  const std::string id = IdText(table.Text(column));
  return table.options().find_sensor(id).value_or(id);
}

absl::Status ForEachRow(CsvTable& table, absl::FunctionRef<absl::Status()> read_row) {
  for (bool any = false;; any = true) {
    ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return any ? absl::OkStatus() : table.Error("no rows follow the header");
    RETURN_IF_ERROR(table.CheckWidth());
    RETURN_IF_ERROR(read_row());
  }
}

TableKind NodesKind(const InputOptions& options) {
  const auto match = [&options](const Header& header) {
    if (header.Find(kNodeColumn) ||
        (!options.node_columns.empty() && !header.Matching(options.node_columns[0]).empty()))
      return HeaderMatch::kYes;
    return header.Find(kNameColumn) ? HeaderMatch::kWeak : HeaderMatch::kNo;
  };
  const auto key = [](const Header& header) {
    return header.Find(kLatitudeColumn) ? header.Find(kLatitudeColumn) : header.Find(kXColumn);
  };
  // Names with a time are the readings', which may serve as nodes too.
  const auto takes_names = [&options, match](const Header& names) {
    if (match(names) == HeaderMatch::kNo) return HeaderMatch::kNo;
    if (MatchTimeHeader(names, options) == HeaderMatch::kNo) return HeaderMatch::kYes;
    return HasPositionColumns(names) ? HeaderMatch::kWeak : HeaderMatch::kNo;
  };
  return {match, "id,lat,lon or id,x,y; --node-column names the ids", key, takes_names};
}

// A file of readings that has positions on its rows will do too.
absl::Status ReadNodes(const std::string& path, const InputOptions& options, v1::Network& network) {
  ASSIGN_OR_RETURN(CsvTable table, CsvTable::Open(path, options, NodesKind(options)));
  const bool repeats = MatchTimeHeader(table.columns(), {}) == HeaderMatch::kYes;
  ASSIGN_OR_RETURN(const SensorColumns columns,
                   repeats ? SensorColumns::OfReadings(table, {}) : SensorColumns::OfNodes(table));
  if (columns.id.empty()) return table.Error("no column has the ids; name it with --node-column");
  const auto has_units = [&](const CsvTable& row) {
    const auto is_number = [&](int column) { return row.KindOf(column) == CellKind::kNumber; };
    return row.Text(columns.id[0]).empty() && columns.position &&
           !is_number(columns.position->first) && !is_number(columns.position->second);
  };
  RETURN_IF_ERROR(table.SkipRowsUnderHeader(has_units).status());
  // The filter may be meant for the readings alone.
  absl::StatusOr<RowFilter> filter = RowFilter::Create(table, options.where);
  if (repeats) RETURN_IF_ERROR(filter.status());
  ASSIGN_OR_RETURN(FeatureColumns features, FeatureColumns::Find(table));
  std::vector<int> used = features.Indices();
  used.insert(used.end(), columns.id.begin(), columns.id.end());
  if (columns.position)
    used.insert(used.end(), {columns.position->first, columns.position->second});
  // The other columns of a file of readings do not describe its sensors.
  std::optional<LabelColumns> labels;
  if (!repeats) labels.emplace(table, used);
  SensorCollector collector;
  RETURN_IF_ERROR(ForEachRow(table, [&]() -> absl::Status {
    if (filter.ok() && !filter->Keeps(table)) return absl::OkStatus();
    ASSIGN_OR_RETURN(v1::Sensor sensor, columns.Sensor(table, columns.Id(table)));
    RETURN_IF_ERROR(features.Read(table, sensor));
    if (repeats) return collector.Add(table, std::move(sensor));
    labels->Read(table, sensor);
    *network.add_sensors() = std::move(sensor);
    return absl::OkStatus();
  }));
  network.MergeFrom(collector.network());
  return absl::OkStatus();
}

absl::Status ReadEdges(const std::string& path, const InputOptions& options,
                       google::protobuf::RepeatedPtrField<v1::Edge>& edges) {
  const auto is_header = [](const Header& header) {
    return header.Find(kSourceColumn) && header.Find(kTargetColumn) ? HeaderMatch::kYes
                                                                    : HeaderMatch::kNo;
  };
  ASSIGN_OR_RETURN(
      CsvTable table,
      CsvTable::Open(path, options, {is_header, "source,target[,weight][,dx,dy]", WeightColumnOf}));
  ASSIGN_OR_RETURN(const auto ends, ColumnPair::Find(table, kSourceColumn, kTargetColumn));
  ASSIGN_OR_RETURN(const auto offset, ColumnPair::Find(table, kDxColumn, kDyColumn));
  const std::optional<int> weight = table.Find(kWeightColumn);
  RETURN_IF_ERROR(table.CheckDistinct({weight}));
  return ForEachRow(table, [&]() -> absl::Status {
    v1::Edge& edge = *edges.Add();
    edge.set_source(NodeSpelling(table, ends->first));
    edge.set_target(NodeSpelling(table, ends->second));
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
  const auto is_header = [](const Header& header) {
    return header.Find(kCompositeColumn) && header.Find(kTermColumn) && header.Find(kWeightColumn)
               ? HeaderMatch::kYes
               : HeaderMatch::kNo;
  };
  ASSIGN_OR_RETURN(
      CsvTable table,
      CsvTable::Open(path, options, {is_header, "sensor,node,weight", WeightColumnOf}));
  ASSIGN_OR_RETURN(const auto ids, ColumnPair::Find(table, kCompositeColumn, kTermColumn));
  const std::optional<int> weight = table.Find(kWeightColumn);
  RETURN_IF_ERROR(table.CheckDistinct({weight}));
  std::map<std::string, v1::Sensor*> sensors;
  RETURN_IF_ERROR(ForEachRow(table, [&]() -> absl::Status {
    v1::Sensor*& sensor = sensors[table.Text(ids->first)];
    if (sensor == nullptr) sensor = network.add_sensors();
    sensor->set_id(table.Text(ids->first));
    ASSIGN_OR_RETURN(const double value, table.Number(*weight));
    v1::Sensor::Term& term = *sensor->add_terms();
    term.set_node(NodeSpelling(table, ids->second));
    term.set_weight(value);
    return absl::OkStatus();
  }));
  for (const auto& [id, sensor] : sensors) {
    if (sensor->terms_size() > 1) continue;
    options.on_note(absl::StrCat(table.name(), ": sensor ", Excerpt(id),
                                 " has only one term; is its id spelled as on its other rows?"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::Network> ReadNetwork(const NetworkFiles& files, InputOptions options) {
  v1::Network network;
  if (!files.nodes.empty()) RETURN_IF_ERROR(ReadNodes(files.nodes, options, network));
  options.find_sensor = SensorLookup([&network] { return network; });
  if (!files.edges.empty())
    RETURN_IF_ERROR(ReadEdges(files.edges, options, *network.mutable_edges()));
  if (!files.temporal_edges.empty()) {
    RETURN_IF_ERROR(ReadEdges(files.temporal_edges, options, *network.mutable_temporal_edges()));
  }
  if (!files.composites.empty())
    RETURN_IF_ERROR(ReadComposites(files.composites, options, network));
  return network;
}

SensorFinder SensorLookup(std::function<v1::Network()> fetch) {
  // By each id as it is, and as it looks.
  using Spellings = std::optional<std::unordered_map<std::string, std::string>>;
  return [fetch = std::move(fetch), known = std::make_shared<Spellings>()](
             const std::string& id) -> std::optional<std::string> {
    if (!*known) {
      const v1::Network network = fetch();
      known->emplace();
      for (const v1::Sensor& sensor : network.sensors()) {
        (**known)[sensor.id()] = sensor.id();
        (*known)->try_emplace(PlainId(sensor.id()), sensor.id());
      }
    }
    auto found = (*known)->find(id);
    if (found == (*known)->end()) found = (*known)->find(PlainId(id));
    return found == (*known)->end() ? std::nullopt : std::optional(found->second);
  };
}

v1::Network WithSitesSplit(const v1::Network& network,
                           const std::map<std::string, std::string>& sites) {
  std::set<std::string> listed;
  for (const v1::Sensor& sensor : network.sensors()) listed.insert(sensor.id());
  std::map<std::string, std::vector<std::string>> parts;
  for (const auto& [id, site] : sites) {
    if (!listed.contains(id)) parts[site].push_back(id);
  }
  if (parts.empty()) return network;
  const auto ids_of = [&](const std::string& site) {
    return parts.contains(site) ? parts.at(site) : std::vector{site};
  };
  v1::Network split;
  for (const v1::Sensor& site : network.sensors()) {
    for (const std::string& id : ids_of(site.id())) (*split.add_sensors() = site).set_id(id);
  }
  const auto add_edges = [&](const auto& given, auto& edges) {
    for (v1::Edge edge : given) {
      const std::vector<std::string> targets = ids_of(edge.target());
      for (const std::string& source : ids_of(edge.source())) {
        edge.set_source(source);
        for (const std::string& target : targets) (*edges.Add() = edge).set_target(target);
      }
    }
  };
  add_edges(network.edges(), *split.mutable_edges());
  add_edges(network.temporal_edges(), *split.mutable_temporal_edges());
  return split;
}

}  // namespace stdgmrf
