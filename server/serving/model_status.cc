#include "server/serving/model_status.h"

namespace stdgmrf {

v1::Model DescribeModel(const ServedModel& served, const Compute& compute, v1::ModelView view) {
  const ModelState now = served.record->state();
  v1::Model model = view == v1::MODEL_VIEW_FULL ? now.spec->FullMessage() : now.spec->message;
  v1::ModelStatus& status = *model.mutable_status();
  const Network& network = *now.spec->network;
  status.set_node_count(network.nodes());
  status.set_composite_count(network.composites());
  status.set_edge_count((network.spatial().pattern.entries() - network.nodes()) / 2);
  const DeviceMemory memory = compute.memory();
  status.mutable_device()->set_name(compute.name());
  status.mutable_device()->set_used_bytes(static_cast<int64_t>(memory.used_bytes));
  status.mutable_device()->set_total_bytes(static_cast<int64_t>(memory.total_bytes));
  status.set_reading_count(now.data.reading_count);
  status.set_data_revision(now.data.revision);
  if (now.data.reading_count > 0) {
    *status.mutable_first_reading_time() = ToTimestamp(now.data.first_time);
    *status.mutable_last_reading_time() = ToTimestamp(now.data.last_time);
  }
  for (const std::string& name : now.data.covariates) status.add_covariates(name);
  if (now.version) *status.mutable_serving() = now.version->description;
  status.set_geographic(now.spec->positions.geographic);
  for (const std::string& name : network.features().names) status.add_site_features(name);
  status.set_pinned(now.pinned);
  status.set_training_error(now.training_error);
  status.set_estimated_bytes(now.spec->PeakBytes(now.spec->window_steps, status.covariates_size()));
  if (const SharedSnapshot window = served.snapshots.LatestWindow())
    *status.mutable_window() = window->Summarise();
  return model;
}

}  // namespace stdgmrf
