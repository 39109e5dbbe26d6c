// Questions about many cells together, which are answered from joint samples.

#include <algorithm>
#include <numeric>
#include <set>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/infer/average.h"
#include "server/query/estimate_rows.h"
#include "server/query/query.h"
#include "server/spec/step_spec.h"

namespace stdgmrf {
namespace {

constexpr int kSamplesPerAverage = 240;
constexpr int kMostSamples = 10'000;

StepRange RangeOf(const Snapshot& snapshot, StepSpan steps) {
  return {snapshot.Index(steps.first), snapshot.Index(steps.last) + 1};
}

// Each batch is a job of its own, so that other queries get their turn between them.
absl::StatusOr<SampleBatch> Draw(const Scope& scope, const Snapshot& snapshot, StepSpan steps,
                                 NoiseKey key) {
  const ModelSpec& spec = *snapshot.revision.spec;
  const int64_t bytes = EstimateMemory(*spec.network, spec.options, snapshot.span.size(),
                                       snapshot.revision.covariates)
                            .solving;
  SampleBatch batch;
  RETURN_IF_ERROR(scope.RunJob(bytes, [&](Backend& backend) -> absl::Status {
    ASSIGN_OR_RETURN(batch, SampleBatch::Draw(backend, *spec.network, spec.options,
                                              snapshot.revision.version->fit, snapshot.posterior,
                                              RangeOf(snapshot, steps), key, scope.stop()));
    return absl::OkStatus();
  }));
  return batch;
}

template <class Response>
Response Provenance(const Scope& scope, const Snapshot& snapshot, const CgReport& report) {
  Response response;
  response.set_parameter_version(scope.revision().version->description.version());
  response.set_data_revision(scope.revision().extent.data_revision);
  *response.mutable_report() = ToMessage(report, snapshot.device);
  return response;
}

absl::Status CheckJoint(const Scope& scope, int64_t steps) {
  if (scope.nodes().empty()) {
    return absl::FailedPreconditionError(
        "every sensor was retired before the range; name the ones to use");
  }
  if (steps <= 2 * int64_t{scope.spec().window_steps}) return absl::OkStatus();
  return absl::OutOfRangeError(
      absl::StrCat("this joins ", steps, " steps, and at most two windows of ",
                   scope.spec().window_steps, " can be; ask for a shorter range or period"));
}

// The first period of the `rest`. A step belongs to the period that has its middle,
// since the two may follow different zones.
StepSpan PeriodFrom(const TimeGrid& steps, const std::optional<TimeGrid>& periods, StepSpan rest) {
  if (!periods) return rest;
  const auto middle = [&](int64_t step) {
    return std::midpoint(steps.StartOf(step), steps.StartOf(step + 1));
  };
  const int64_t end = periods->StartOf(periods->StepOf(middle(rest.first)) + 1);
  const int64_t step = steps.StepOf(end);
  return {rest.first, std::min(rest.last, middle(step) < end ? step : step - 1)};
}

struct AverageRow {
  StepSpan period;
  std::optional<int> node;  // Unless it is of all the nodes together.
  Average average;
};

// A period in which every sensor of a row is retired has no such row.
std::vector<AverageRow> AverageRows(const Scope& scope, const Snapshot& snapshot,
                                    const std::vector<StepSpan>& periods, bool per_sensor) {
  std::vector<AverageRow> rows;
  for (const StepSpan period : periods) {
    std::vector<NodeSteps> cells;
    for (const int node : scope.nodes()) {
      StepSpan own = period;
      while (own.size() > 0 && !scope.Includes(node, own.last)) --own.last;
      if (own.size() == 0) continue;
      cells.push_back({node, RangeOf(snapshot, own)});
      if (per_sensor)
        rows.push_back({period, node, Average(snapshot.posterior, std::exchange(cells, {}))});
    }
    if (!cells.empty())
      rows.push_back({period, std::nullopt, Average(snapshot.posterior, std::move(cells))});
  }
  return rows;
}

// Answers for periods that lie side by side in one snapshot.
absl::Status SendAverages(const Scope& scope, const std::vector<StepSpan>& periods, bool per_sensor,
                          const IntervalOptions& intervals, Sink<v1::QueryAveragesResponse> send) {
  const StepSpan steps = {periods.front().first, periods.back().last};
  ASSIGN_OR_RETURN(const SharedSnapshot snapshot, scope.Solve(steps));
  const ModelSpec& spec = scope.spec();
  std::vector<AverageRow> rows = AverageRows(scope, *snapshot, periods, per_sensor);
  CgReport report = snapshot->posterior.report;
  const uint32_t batches =
      DivideRoundingUp(std::max(kSamplesPerAverage, spec.options.samples), kSampleLanes);
  for (uint32_t number = 0; number < batches; ++number) {
    ASSIGN_OR_RETURN(const SampleBatch batch,
                     Draw(scope, *snapshot, steps, {spec.options.seed, number}));
    report.Add(batch.report());
    for (AverageRow& own : rows) own.average.Add(batch);
  }
  auto response = Provenance<v1::QueryAveragesResponse>(scope, *snapshot, report);
  for (const auto& [period, node, average] : rows) {
    if (response.averages_size() == kRowsPerMessage) {
      RETURN_IF_ERROR(send(response));
      response.clear_averages();
    }
    v1::AverageEstimate& row = *response.add_averages();
    *row.mutable_start_time() = ToTimestamp(spec.grid.StartOf(period.first));
    *row.mutable_end_time() = ToTimestamp(spec.grid.StartOf(period.last + 1));
    if (node) row.set_sensor(spec.sensors.node_ids()[*node]);
    SetMarginal(average.Describe(intervals.z), row);
    if (intervals.limit) row.set_exceedance(average.Exceedance(*intervals.limit));
    row.set_observed_share(average.ObservedShare());
  }
  return send(response);
}

}  // namespace

absl::Status QueryAverages(Registry& registry, const v1::QueryAveragesRequest& request,
                           const StopRequest& stop, Sink<v1::QueryAveragesResponse> send) {
  ASSIGN_OR_RETURN(const std::shared_ptr<ServedModel> model, registry.Find(request.model()));
  ASSIGN_OR_RETURN(const IntervalOptions intervals,
                   IntervalOptions::Of(request, /*with_noise=*/false));
  const std::shared_ptr<const ModelSpec> spec = model->record->state().spec;
  ASSIGN_OR_RETURN(const std::optional<TimeGrid> calendar,
                   PeriodsOf(spec->message, spec->grid, request));
  if (std::ssize(std::set(request.sensors().begin(), request.sensors().end())) <
      request.sensors_size()) {
    return absl::InvalidArgumentError(
        "a sensor is named twice, and would count double; name each once");
  }
  ASSIGN_OR_RETURN(const Scope scope, Scope::Open(registry, ScopeRequest(request), stop));
  const StepSpan span = scope.span();
  const int64_t length = calendar ? calendar->mean_step() / spec->grid.mean_step() : span.size();
  RETURN_IF_ERROR(CheckJoint(scope, std::min(length, span.size())));

  std::vector<StepSpan> periods;
  for (int64_t step = span.first; step <= span.last; step = periods.back().last + 1) {
    const StepSpan next = PeriodFrom(spec->grid, calendar, {step, span.last});
    if (!periods.empty() && next.last - periods.front().first >= scope.spec().window_steps) {
      RETURN_IF_ERROR(
          SendAverages(scope, std::exchange(periods, {}), request.per_sensor(), intervals, send));
    }
    periods.push_back(next);
  }
  return SendAverages(scope, periods, request.per_sensor(), intervals, send);
}

absl::Status SamplePosterior(Registry& registry, const v1::SamplePosteriorRequest& request,
                             const StopRequest& stop, Sink<v1::SamplePosteriorResponse> send) {
  const int count = request.count() == 0 ? 10 : request.count();
  if (count < 0 || count > kMostSamples) {
    return absl::InvalidArgumentError(
        absl::StrCat("count is ", count, "; it must be between 1 and ", kMostSamples));
  }
  ASSIGN_OR_RETURN(const Scope scope, Scope::Open(registry, ScopeRequest(request), stop));
  const StepSpan span = scope.span();
  RETURN_IF_ERROR(CheckJoint(scope, span.size()));
  ASSIGN_OR_RETURN(const SharedSnapshot snapshot, scope.Solve(span));
  const Posterior& posterior = snapshot->posterior;
  for (int first = 0; first < count; first += kSampleLanes) {
    ASSIGN_OR_RETURN(const SampleBatch batch,
                     Draw(scope, *snapshot, span,
                          {request.seed(), static_cast<uint32_t>(first / kSampleLanes)}));
    CgReport report = posterior.report;
    report.Add(batch.report());
    auto response = Provenance<v1::SamplePosteriorResponse>(scope, *snapshot, report);
    const int64_t nodes = std::ssize(scope.nodes());
    const int64_t cells = span.size() * nodes;
    for (int64_t i = 0; i < std::min(kSampleLanes, count - first) * cells; ++i) {
      const int sample = static_cast<int>(i / cells);
      const int64_t step = span.first + i % cells / nodes;
      const int node = scope.nodes()[i % nodes];
      if (!scope.Includes(node, step)) continue;
      if (response.values_size() == kRowsPerMessage) {
        RETURN_IF_ERROR(send(response));
        response.clear_values();
      }
      const int index = snapshot->Index(step);
      v1::SamplePosteriorResponse::Value& row = *response.add_values();
      row.set_sample(first + sample);
      *row.mutable_time() = ToTimestamp(scope.spec().grid.StartOf(step));
      row.set_sensor(scope.spec().sensors.node_ids()[node]);
      row.set_value(
          posterior.TransformAt(index, node)
              .Inverse(posterior.Mean(index, node) + batch.Departure(index, node, sample)));
    }
    RETURN_IF_ERROR(send(response));
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
