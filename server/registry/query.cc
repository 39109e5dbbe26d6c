#include "server/registry/query.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// With the longest ids, a message stays under 2 MiB.
constexpr int kEstimatesPerMessage = 5000;
constexpr int kMostStencilWeightsPerLag = 10'000;

using Extent = ServedModel::Extent;

absl::StatusOr<std::vector<int>> NodesOf(const ModelSpec& spec,
                                         const v1::QueryPosteriorRequest& request) {
  std::vector<int> nodes;
  for (const std::string& id : request.sensors()) {
    ASSIGN_OR_RETURN(nodes.emplace_back(), spec.sensors.NodeOf(id));
  }
  if (nodes.empty()) {
    nodes.resize(spec.network->nodes());
    std::iota(nodes.begin(), nodes.end(), 0);
  }
  return nodes;
}

absl::StatusOr<StepSpan> SpanOf(const ModelSpec& spec, const v1::QueryPosteriorRequest& request,
                                const Extent& extent) {
  const TimeGrid& grid = spec.grid;
  StepSpan span = extent.window;
  if (request.has_last_time()) {
    ASSIGN_OR_RETURN(const int64_t time, ToMicros(request.last_time(), "last_time"));
    span.last = grid.StepOf(time);
    span.first = std::min(span.last, std::max(extent.all.first, span.last - spec.window_steps + 1));
  }
  if (request.has_first_time()) {
    ASSIGN_OR_RETURN(const int64_t time, ToMicros(request.first_time(), "first_time"));
    span.first = grid.StepOf(time);
  }
  const auto from_to = [&](StepSpan steps) {
    return absl::StrCat("from ", FormatMicros(grid.StartOf(steps.first)), " to ",
                        FormatMicros(grid.StartOf(steps.last)));
  };
  if (span.size() <= 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the range ", from_to(span), " ends before it starts",
        request.has_last_time() ? "" : "; it ends at the last reading unless you give an end"));
  }
  if (span.first < extent.all.first - spec.window_steps ||
      span.last > extent.all.last + spec.window_steps) {
    return absl::OutOfRangeError(absl::StrCat(
        "the range ", from_to(span), " reaches more than ", spec.window_steps,
        " steps beyond the readings, which run ", from_to(extent.all), "; ask for a nearer range"));
  }
  return span;
}

// The tile that holds `step`, for a query of `wanted`.
StepSpan TileOf(int64_t step, StepSpan wanted, const Extent& extent, int window_steps) {
  if (step > extent.all.last) return {extent.all.last + 1, wanted.last};
  if (step < extent.all.first) return {wanted.first, extent.all.first - 1};
  if (step >= extent.window.first) return extent.window;
  const int64_t behind = (extent.window.first - 1 - step) / window_steps;
  const int64_t last = extent.window.first - 1 - behind * window_steps;
  return {std::max(extent.all.first, last - window_steps + 1), last};
}

StepSpan WithContext(StepSpan tile, const Extent& extent, const ModelSpec& spec) {
  const int lags = spec.options.lags();
  const int margin = lags == 0 ? 0 : std::min(spec.window_steps / 2, 200) + lags;
  // The initial steps are independent, so all but one of them go before the first reading.
  const int64_t earliest = std::min(tile.first, extent.all.first) - std::max(lags - 1, 0);
  return {std::max(tile.first - margin, earliest),
          std::min(tile.last + margin, std::max(tile.last, extent.all.last))};
}

v1::QueryPosteriorResponse Provenance(const Snapshot& snapshot, const Extent& extent) {
  v1::QueryPosteriorResponse response;
  response.set_parameter_version(snapshot.version->description.version());
  // Not the snapshot's, which may be later: a later write may lie beyond the span.
  response.set_data_revision(extent.revision);
  const CgReport& report = snapshot.posterior.moments.report;
  response.mutable_report()->set_converged(report.converged());
  response.mutable_report()->set_iterations(report.iterations);
  response.mutable_report()->set_mean_error(report.mean_error);
  response.mutable_report()->set_regularized(report.regularised);
  response.mutable_report()->set_device(snapshot.device);
  return response;
}

struct Question {
  std::vector<int> nodes;
  bool with_noise = false;
  double z = 0;
};

absl::Status SendEstimates(const ModelSpec& spec, const Snapshot& snapshot, StepSpan steps,
                           const Question& question, v1::QueryPosteriorResponse response,
                           AnswerSink send) {
  for (int64_t step = steps.first; step <= steps.last; ++step) {
    const google::protobuf::Timestamp time = ToTimestamp(spec.grid.StartOf(step));
    const int index = static_cast<int>(step - snapshot.span.first);
    for (const int node : question.nodes) {
      if (response.estimates_size() == kEstimatesPerMessage) {
        RETURN_IF_ERROR(send(response));
        response.clear_estimates();
      }
      const Marginal marginal = snapshot.posterior.At(index, node, question.with_noise, question.z);
      v1::Estimate& estimate = *response.add_estimates();
      *estimate.mutable_time() = time;
      estimate.set_sensor(spec.sensors.node_ids()[node]);
      estimate.set_mean(marginal.mean);
      estimate.set_sd(marginal.sd);
      estimate.set_median(marginal.median);
      estimate.set_lower(marginal.lower);
      estimate.set_upper(marginal.upper);
      const double observed = snapshot.readings.value[snapshot.readings.Index(index, node)];
      if (!std::isnan(observed)) estimate.set_observed(observed);
    }
  }
  return send(response);
}

}  // namespace

absl::Status QueryPosterior(Registry& registry, const v1::QueryPosteriorRequest& request,
                            const StopRequest& stop, AnswerSink send) {
  ASSIGN_OR_RETURN(const std::shared_ptr<ServedModel> model, registry.Find(request.model()));
  const ModelSpec& spec = model->spec();
  const double level = request.has_level() ? request.level() : 0.9;
  if (!(level > 0 && level < 1)) {
    return absl::InvalidArgumentError(
        absl::StrCat("level is ", level, "; it must lie between 0 and 1, such as 0.9 for 90%"));
  }
  Question question = {.with_noise = request.with_noise(), .z = CentralQuantile(level)};
  ASSIGN_OR_RETURN(question.nodes, NodesOf(spec, request));
  ASSIGN_OR_RETURN(const Extent extent, model->CurrentExtent());
  ASSIGN_OR_RETURN(const StepSpan wanted, SpanOf(spec, request, extent));

  std::shared_ptr<const Version> version = model->version();
  if (!version) {
    const auto keep_waiting = [&](int, int) {
      return stop() ? absl::CancelledError("the query was cancelled") : absl::OkStatus();
    };
    ASSIGN_OR_RETURN(
        version, registry.trainings().RequestAndWait(model, /*any_will_do=*/true, keep_waiting));
  }

  for (int64_t step = wanted.first; step <= wanted.last;) {
    const StepSpan tile = TileOf(step, wanted, extent, spec.window_steps);
    ASSIGN_OR_RETURN(const auto snapshot,
                     model->Solve(WithContext(tile, extent, spec), extent, version, stop));
    RETURN_IF_ERROR(SendEstimates(spec, *snapshot, {step, std::min(tile.last, wanted.last)},
                                  question, Provenance(*snapshot, extent), send));
    step = tile.last + 1;
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::Stencil> GetStencil(Registry& registry, const v1::GetStencilRequest& request) {
  ASSIGN_OR_RETURN(const std::shared_ptr<ServedModel> model, registry.Find(request.model()));
  const SensorIndex& sensors = model->spec().sensors;
  ASSIGN_OR_RETURN(const int node, sensors.NodeOf(request.sensor()));
  const std::shared_ptr<const Version> version = model->version();
  if (!version) {
    return absl::FailedPreconditionError(
        absl::StrCat(request.model(), " has learned nothing yet; train it first"));
  }
  ASSIGN_OR_RETURN(const LearnedDynamics dynamics, model->Dynamics(*version));
  v1::Stencil stencil;
  stencil.set_parameter_version(version->description.version());
  std::map<int, int> listed;
  for (const auto& [lag, source, weight] : dynamics.Stencil(node)) {
    if (++listed[lag] > kMostStencilWeightsPerLag) continue;
    v1::Stencil::Weight& message = *stencil.add_weights();
    message.set_lag(lag);
    message.set_sensor(sensors.node_ids()[source]);
    message.set_weight(weight);
  }
  return stencil;
}

}  // namespace stdgmrf
