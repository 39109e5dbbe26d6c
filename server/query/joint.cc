// Questions about many cells together, which are answered from joint samples.

#include <algorithm>
#include <numeric>
#include <set>
#include <variant>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/data/neighbourhood.h"
#include "core/infer/average.h"
#include "core/infer/direction_average.h"
#include "core/train/memory_estimate.h"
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
absl::StatusOr<std::vector<SampleBatch>> Draw(const Scope& scope, const Snapshot& snapshot,
                                              StepSpan steps, NoiseKey key, CgReport& report) {
  const ModelSpec& spec = *snapshot.revision.spec;
  const int64_t bytes = spec.Memory(snapshot.span.size(), snapshot.revision.covariates).solving;
  // The steps are solved with their context, which is about this long.
  const int64_t solved_steps =
      std::min<int64_t>(steps.size() + int64_t{2} * kNearbySteps, snapshot.span.size());
  const int64_t cells =
      SolvingCells(*spec.network, spec.options, solved_steps, snapshot.revision.covariates);
  std::vector<SampleBatch> batches;
  RETURN_IF_ERROR(scope.RunJob(bytes, cells, [&](Backend& backend) -> absl::Status {
    ASSIGN_OR_RETURN(batches, SampleBatch::DrawJointly(
                                  backend, *spec.network, spec.quantities,
                                  snapshot.revision.version->fit, snapshot.posterior,
                                  scope.quantities(), RangeOf(snapshot, steps), key, scope.stop()));
    return absl::OkStatus();
  }));
  for (const SampleBatch& batch : batches) report.Add(batch.report());
  return batches;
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
  void Add(const Quantities& quantities, std::span<const SampleBatch> batches) {
    if (auto* ordinary = std::get_if<Average>(&average)) {
      ordinary->Add(batches[quantities.FirstComponent(quantity)]);
    } else {
      std::get<DirectionAverage>(average).Add(batches);
    }
  }

  StepSpan period;
  std::optional<int> node;  // Unless it is of all the nodes together.
  int quantity;
  double observed_share;
  std::variant<Average, DirectionAverage> average;
};

// A period in which every sensor of a row is retired has no such row.
std::vector<AverageRow> AverageRows(const Scope& scope, const Snapshot& snapshot,
                                    const std::vector<StepSpan>& periods, bool per_sensor) {
  std::vector<AverageRow> rows;
  const auto add = [&](StepSpan period, std::optional<int> node,
                       const std::vector<NodeSteps>& cells) {
    for (const int quantity : scope.quantities()) {
      const QuantityPosterior posterior = snapshot.Of(quantity);
      const double share = ObservedShare(posterior.first(), cells);
      rows.push_back(
          posterior.circle()
              ? AverageRow{period, node, quantity, share, DirectionAverage(posterior, cells)}
              : AverageRow{period, node, quantity, share, Average(posterior.first(), cells)});
    }
  };
  for (const StepSpan period : periods) {
    std::vector<NodeSteps> cells;
    for (const int node : scope.nodes()) {
      StepSpan span = period;
      while (span.size() > 0 && !scope.Includes(node, span.last)) --span.last;
      if (span.size() == 0) continue;
      cells.push_back({node, RangeOf(snapshot, span)});
      if (per_sensor) add(period, node, std::exchange(cells, {}));
    }
    if (!cells.empty()) add(period, std::nullopt, cells);
  }
  return rows;
}

// Answers for periods that lie side by side in one snapshot.
absl::Status SendAverages(const Scope& scope, const std::vector<StepSpan>& periods,
                          const v1::QueryAveragesRequest& request, const IntervalOptions& intervals,
                          Sink<v1::QueryAveragesResponse> send) {
  const StepSpan steps = {periods.front().first, periods.back().last};
  ASSIGN_OR_RETURN(const SharedSnapshot snapshot, scope.Solve(steps));
  const ModelSpec& spec = scope.spec();
  std::vector<AverageRow> rows = AverageRows(scope, *snapshot, periods, request.per_sensor());
  CgReport report = snapshot->posterior.report;
  const uint32_t batches =
      DivideRoundingUp(std::max(kSamplesPerAverage, spec.options.samples), kSampleLanes);
  for (uint32_t number = 0; number < batches; ++number) {
    ASSIGN_OR_RETURN(const std::vector<SampleBatch> drawn,
                     Draw(scope, *snapshot, steps, {spec.options.seed, number}, report));
    for (AverageRow& row : rows) row.Add(spec.quantities, drawn);
  }
  auto response = Provenance<v1::QueryAveragesResponse>(scope, *snapshot, report);
  for (const auto& [period, node, quantity, observed_share, average] : rows) {
    if (response.averages_size() == kRowsPerMessage) {
      RETURN_IF_ERROR(send(response));
      response.clear_averages();
    }
    v1::AverageEstimate& row = *response.add_averages();
    *row.mutable_start_time() = ToTimestamp(spec.grid.StartOf(period.first));
    *row.mutable_end_time() = ToTimestamp(spec.grid.StartOf(period.last + 1));
    if (node) row.set_sensor(spec.sensors.node_ids()[*node]);
    if (!request.quantity().empty()) row.set_quantity(spec.QuantityName(quantity));
    SetMarginal(
        std::visit([&](const auto& sampled) { return sampled.Describe(intervals.z); }, average),
        row);
    if (const auto* ordinary = std::get_if<Average>(&average);
        ordinary != nullptr && intervals.limit)
      row.set_exceedance(ordinary->Exceedance(*intervals.limit));
    row.set_observed_share(observed_share);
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
  // A sensor may be given by its id and by its name.
  if (const auto nodes =
          SelectNodes(*model->record->state().spec, request.sensors(), request.labels());
      nodes.ok() && std::set(nodes->begin(), nodes->end()).size() < nodes->size()) {
    return absl::InvalidArgumentError(
        "a sensor is named twice, and would count double; name each once");
  }
  ScopeRequest wanted(request);
  wanted.has_limit = request.has_limit();
  ASSIGN_OR_RETURN(const Scope scope, Scope::Open(registry, wanted, stop));
  const StepSpan span = scope.span();
  const int64_t length = calendar ? calendar->mean_step() / spec->grid.mean_step() : span.size();
  RETURN_IF_ERROR(CheckJoint(scope, std::min(length, span.size())));

  std::vector<StepSpan> periods;
  for (int64_t step = span.first; step <= span.last; step = periods.back().last + 1) {
    const StepSpan next = PeriodFrom(spec->grid, calendar, {step, span.last});
    if (!periods.empty() && next.last - periods.front().first >= scope.spec().window_steps) {
      RETURN_IF_ERROR(SendAverages(scope, std::exchange(periods, {}), request, intervals, send));
    }
    periods.push_back(next);
  }
  return SendAverages(scope, periods, request, intervals, send);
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
  for (int first = 0; first < count; first += kSampleLanes) {
    CgReport report = snapshot->posterior.report;
    ASSIGN_OR_RETURN(const std::vector<SampleBatch> batches,
                     Draw(scope, *snapshot, span,
                          {request.seed(), static_cast<uint32_t>(first / kSampleLanes)}, report));
    auto response = Provenance<v1::SamplePosteriorResponse>(scope, *snapshot, report);
    const int64_t nodes = std::ssize(scope.nodes());
    const int64_t cells = span.size() * nodes;
    for (int64_t i = 0; i < std::min(kSampleLanes, count - first) * cells; ++i) {
      const int sample = static_cast<int>(i / cells);
      const int64_t step = span.first + i % cells / nodes;
      const int node = scope.nodes()[i % nodes];
      if (!scope.Includes(node, step)) continue;
      if (response.values_size() >= kRowsPerMessage) {
        RETURN_IF_ERROR(send(response));
        response.clear_values();
      }
      for (const int quantity : scope.quantities()) {
        v1::SamplePosteriorResponse::Value& row = *response.add_values();
        row.set_sample(first + sample);
        *row.mutable_time() = ToTimestamp(scope.spec().grid.StartOf(step));
        row.set_sensor(scope.spec().sensors.node_ids()[node]);
        if (!request.quantity().empty()) row.set_quantity(scope.spec().QuantityName(quantity));
        row.set_value(snapshot->Of(quantity).Sample(batches, snapshot->Index(step), node, sample));
      }
    }
    RETURN_IF_ERROR(send(response));
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
