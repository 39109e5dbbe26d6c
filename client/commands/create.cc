#include <iostream>

#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/times.h"

namespace stdgmrf {

absl::Status RunCreate(const Client& client, const Invocation& invocation,
                       const CreateFlags& flags) {
  v1::Model model;
  ASSIGN_OR_RETURN(const absl::Duration step, ParseWrittenDuration(flags.step));
  *model.mutable_step() = MessageOf(step);
  if (!flags.step_origin.empty()) {
    ASSIGN_OR_RETURN(const WrittenTime origin, ParseWrittenTime(flags.step_origin));
    *model.mutable_step_origin() = TimestampOf(origin.time);
  }
  if (!flags.retrain_every.empty()) {
    ASSIGN_OR_RETURN(const absl::Duration interval, ParseWrittenDuration(flags.retrain_every));
    *model.mutable_retrain_interval() = MessageOf(interval);
  }
  model.set_window_steps(flags.window);
  *model.mutable_options() = flags.options;
  ASSIGN_OR_RETURN(*model.mutable_network(), ReadNetwork(flags.files, invocation.input));
  if (flags.longest_edge) model.mutable_network()->set_longest_edge(*flags.longest_edge);
  if (flags.neighbours) model.mutable_network()->set_nearest_neighbours(*flags.neighbours);
  ASSIGN_OR_RETURN(model, client.CreateModel(invocation.model, model));
  std::cerr << "Created " << invocation.model << ": " << model.status().node_count() << " nodes, "
            << model.status().edge_count() << " edges, steps of " << FormatWrittenDuration(step)
            << ".\n";
  return absl::OkStatus();
}

}  // namespace stdgmrf
