#include <iostream>

#include "base/status_macros.h"
#include "client/commands/file_moves.h"
#include "client/commands/model_calendar.h"
#include "client/commands/sensor_lists.h"
#include "client/input/time/times.h"

namespace stdgmrf {

absl::Status RunSensors(const Client& client, const Invocation& invocation,
                        const SensorFlags& flags, const QueryFlags& filter) {
  v1::UpdateSensorsRequest request;
  ASSIGN_OR_RETURN(const v1::Model before, client.GetModel(invocation.model));
  const InputOptions input = WithFeaturesOf(before, invocation.input);
  ASSIGN_OR_RETURN(const v1::Network added, ReadNetwork(flags.add, input));
  ASSIGN_OR_RETURN(const v1::Network moved, ReadNetwork({flags.move}, input));
  *request.mutable_add() = added.sensors();
  *request.mutable_add_edges() = added.edges();
  *request.mutable_move() = moved.sensors();
  google::protobuf::Timestamp retire_time = TimestampOf(absl::Now());
  if (!flags.since.empty()) {
    ASSIGN_OR_RETURN(retire_time, TimeFlag(invocation, flags.since));
  }
  if (!flags.since.empty() && !flags.move.empty()) {
    RETURN_IF_ERROR(CheckTakesKinds(before));
    *request.mutable_move_time() = retire_time;
  }
  for (const std::string& id : flags.retire) {
    v1::Sensor& sensor = *request.add_retire();
    sensor.set_id(id);
    *sensor.mutable_retire_time() = retire_time;
  }
  for (const std::string& id : flags.reinstate) request.add_retire()->set_id(id);
  for (const std::string& id : flags.accept) request.add_accept(id);
  if (request.ByteSizeLong() == 0)
    return ListSensors(client, InCalendarOf(before, invocation), flags, filter);

  request.set_model(ModelName(invocation.model));
  request.set_reason(invocation.reason);
  ASSIGN_OR_RETURN(const v1::Model model, client.UpdateSensors(request));
  std::cerr << "Updated " << invocation.model << ": " << model.status().node_count() << " nodes, "
            << model.status().edge_count() << " edges.\n";
  if (!flags.accept.empty() && !model.status().training())
    std::cerr << "note: train the model again, so that it learns the new normal\n";
  if (request.has_move_time() && model.status().has_serving() && !model.status().training())
    std::cerr << "note: train the model again, once the new site has readings\n";
  return absl::OkStatus();
}

}  // namespace stdgmrf
