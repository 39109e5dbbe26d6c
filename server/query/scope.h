// Resolves a request into a model, steps and nodes, and finds the snapshots that answer it.

#pragma once

#include <optional>

#include "server/serving/registry.h"
#include "server/serving/solve_plan.h"
#include "server/spec/sensor_selection.h"

namespace stdgmrf {

// With the longest ids, names and reasons, a message stays under 4 MiB.
inline constexpr int kRowsPerMessage = 5000;

// The trained quantities that a request's `quantity` asks for. Fails if it names one that is not.
absl::StatusOr<std::vector<int>> WantedQuantities(const ModelRevision& revision,
                                                  const std::string& name);
// Fails unless the model has that quantity, and it can be compared with a limit if there is one.
absl::Status CheckQuantity(const ModelSpec& spec, const std::string& name, bool has_limit);

v1::SolveReport ToMessage(const CgReport& report, const std::string& device);

// The fields that the requests have in common. It points into one of them.
struct ScopeRequest {
  template <class Request>
  explicit ScopeRequest(const Request& request)
      : model(request.model()),
        sensors(request.sensors()),
        labels(request.labels()),
        quantity(request.quantity()),
        first_time(request.has_first_time() ? &request.first_time() : nullptr),
        last_time(request.has_last_time() ? &request.last_time() : nullptr),
        horizon_steps(request.horizon_steps()) {}

  const std::string& model;
  const SensorIds& sensors;
  const Labels& labels;
  const std::string& quantity;
  const google::protobuf::Timestamp* first_time;
  const google::protobuf::Timestamp* last_time;
  int horizon_steps;
  bool has_limit = false;
  bool allow_stale = false;
  bool one_step_by_default = false;
};

class Scope {
 public:
  // Refuses a bad request before any work. Then trains the model if it never was, and solves its
  // window if the steps reach into it.
  static absl::StatusOr<Scope> Open(Registry& registry, const ScopeRequest& request, Call& call);

  const ModelSpec& spec() const { return *revision_.spec; }
  const ModelRevision& revision() const { return revision_; }
  StepSpan span() const { return span_; }
  const std::vector<int>& nodes() const { return nodes_; }
  const std::vector<int>& quantities() const { return quantities_; }
  ModelRecord& model() const { return *model_->record; }
  SnapshotSource& snapshots() const { return model_->snapshots; }
  // Whether some steps come from a window that is older than the revision, as a stale answer's may.
  bool lags() const { return older_window_ != nullptr; }
  // Every write up to this is in the answer.
  int64_t data_revision() const {
    return (lags() ? older_window_->revision : revision_).extent.data_revision;
  }
  // Whether the query was cancelled, or the model closed.
  StopRequest stop() const {
    return [this] { return stop_() || !model().CheckOpen().ok(); };
  }

  absl::Status CheckWanted() const {
    return stop_() ? absl::CancelledError("the query was cancelled") : model().CheckOpen();
  }
  Call& call() const { return *call_; }

  // Unless the request named it, a node is left out once it is retired.
  bool Includes(int node, int64_t step) const { return named_ || !spec().IsRetired(node, step); }

  StepSpan TileOf(int64_t step) const;
  // One that holds the `needed` steps. If none is kept, the whole tile is solved.
  absl::StatusOr<SharedSnapshot> Solve(StepSpan tile, StepSpan needed) const;
  absl::StatusOr<SharedSnapshot> Solve(StepSpan steps) const { return Solve(steps, steps); }

  // Runs more of the query's work, once it is its turn. The sizes are as in JobRequest.
  absl::Status RunJob(int64_t bytes, int64_t cells,
                      absl::FunctionRef<absl::Status(Backend&)> job) const;

 private:
  Scope(std::shared_ptr<ServedModel> model, const JobRunner& jobs, Call& call)
      : model_(std::move(model)), jobs_(&jobs), call_(&call), stop_(call.stop()) {}
  absl::Status Resolve(const ScopeRequest& request, ModelRevision revision);
  absl::Status SolveWindow(const ScopeRequest& request);

  std::shared_ptr<ServedModel> model_;
  const JobRunner* jobs_;
  Call* call_;
  StopRequest stop_;
  ModelRevision revision_;
  StepSpan span_;
  std::vector<int> nodes_;
  std::vector<int> quantities_;  // Empty until the model is trained.
  bool named_ = false;
  SharedSnapshot window_;  // The revision's, or its head. Null unless the span reaches into it.
  SharedSnapshot older_window_;  // For the steps before such a head, if the answer lags.
};

}  // namespace stdgmrf
