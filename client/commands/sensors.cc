#include <iostream>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/times.h"

namespace stdgmrf {
namespace {

// As a nodes file.
absl::Status ListSensors(const Client& client, const Invocation& invocation) {
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model, v1::MODEL_VIEW_FULL));
  const bool geographic = model.status().geographic();
  std::vector<OutputColumn> columns = {
      {"id"}, {geographic ? "lat" : "x", true}, {geographic ? "lon" : "y", true}, {"retired"}};
  for (const std::string& name : model.status().site_features()) columns.push_back({name, true});
  RowWriter writer(std::cout, invocation.format, columns);
  for (const v1::Sensor& sensor : model.network().sensors()) {
    std::vector<std::string> cells = {
        sensor.id(), "", "", sensor.has_retire_time() ? FormatTimestamp(sensor.retire_time()) : ""};
    if (sensor.position_case() != v1::Sensor::POSITION_NOT_SET) {
      cells[1] = ExactNumber(geographic ? sensor.lat_lng().latitude() : sensor.point().x());
      cells[2] = ExactNumber(geographic ? sensor.lat_lng().longitude() : sensor.point().y());
    }
    for (const std::string& name : model.status().site_features())
      cells.push_back(sensor.features().contains(name) ? ExactNumber(sensor.features().at(name))
                                                       : "");
    RETURN_IF_ERROR(writer.Write(std::move(cells)));
  }
  return writer.Finish();
}

}  // namespace

absl::Status RunSensors(const Client& client, const Invocation& invocation,
                        const SensorFlags& flags) {
  v1::UpdateSensorsRequest request;
  ASSIGN_OR_RETURN(const v1::Model before, client.GetModel(invocation.model));
  const InputOptions input = WithFeaturesOf(before, invocation.input);
  ASSIGN_OR_RETURN(const v1::Network added, ReadNetwork(flags.add, input));
  ASSIGN_OR_RETURN(const v1::Network moved, ReadNetwork({flags.move}, input));
  *request.mutable_add() = added.sensors();
  *request.mutable_add_edges() = added.edges();
  *request.mutable_move() = moved.sensors();
  google::protobuf::Timestamp retire_time = TimestampOf(absl::Now());
  if (!flags.retire_time.empty()) {
    ASSIGN_OR_RETURN(retire_time, TimeFlag(invocation, flags.retire_time));
  }
  for (const std::string& id : flags.retire) {
    v1::Sensor& sensor = *request.add_retire();
    sensor.set_id(id);
    *sensor.mutable_retire_time() = retire_time;
  }
  for (const std::string& id : flags.reinstate) request.add_retire()->set_id(id);
  if (request.ByteSizeLong() == 0) return ListSensors(client, invocation);

  request.set_model(ModelName(invocation.model));
  ASSIGN_OR_RETURN(const v1::Model model, client.UpdateSensors(request));
  std::cerr << "Updated " << invocation.model << ": " << model.status().node_count() << " nodes, "
            << model.status().edge_count() << " edges.\n";
  return absl::OkStatus();
}

}  // namespace stdgmrf
