// Joint samples of the posterior.

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "proto/forms/columns.h"
#include "server/query/joint.h"
#include "server/query/query.h"
#include "server/query/subject_samples.h"

namespace stdgmrf {
namespace {

// Sends the rows of one batch, in messages of a bounded size.
class SampleSender {
 public:
  SampleSender(const Scope& scope, const v1::SamplePosteriorRequest& request,
               v1::SamplePosteriorResponse response, Sink<v1::SamplePosteriorResponse> send)
      : scope_(scope),
        names_quantities_(!request.quantity().empty()),
        in_columns_(request.in_columns()),
        response_(std::move(response)),
        send_(send) {}

  // `value` takes a quantity's position among the scope's.
  absl::Status Add(int sample, int64_t step, const std::string& id,
                   absl::FunctionRef<double(size_t part)> value) {
    if (response_.values_size() >= kRowsPerMessage) RETURN_IF_ERROR(Flush());
    for (size_t part = 0; part < scope_.quantities().size(); ++part) {
      v1::SamplePosteriorResponse::Value& row = *response_.add_values();
      row.set_sample(sample);
      *row.mutable_time() = ToTimestamp(scope_.spec().grid.StartOf(step));
      row.set_sensor(id);
      if (names_quantities_)
        row.set_quantity(scope_.spec().QuantityName(scope_.quantities()[part]));
      row.set_value(value(part));
    }
    return absl::OkStatus();
  }

  absl::Status Flush() {
    RETURN_IF_ERROR(scope_.CheckWanted());
    if (in_columns_) Pack(response_);
    RETURN_IF_ERROR(send_(response_));
    response_.clear_values();
    response_.clear_notes();
    return absl::OkStatus();
  }

 private:
  const Scope& scope_;
  const bool names_quantities_;
  const bool in_columns_;
  v1::SamplePosteriorResponse response_;
  const Sink<v1::SamplePosteriorResponse> send_;
};

// One batch at the subjects, as [step][subject][quantity]. A retired subject has NaN.
std::vector<MirroredValues> ValuesOf(const Scope& scope, const Subjects& subjects,
                                     const Snapshot& snapshot, std::span<const SampleBatch> batches,
                                     NoiseKey key) {
  const size_t parts = scope.quantities().size();
  std::vector<MirroredValues> values(scope.span().size() * subjects.all.size() * parts);
  std::minstd_rand unused;
  for (size_t part = 0; part < parts; ++part) {
    size_t index = part;
    for (StepSpan rest = scope.span(); rest.size() > 0;) {
      const StepSpan stretch = FirstStretch(scope, subjects, rest);
      SubjectSamples source(scope, subjects, snapshot, scope.quantities()[part], stretch,
                            SensorValues::kTrue);
      source.Take(batches, key);
      for (; rest.first <= stretch.last; ++rest.first) {
        for (const Subject& subject : subjects.all) {
          source.Sample(subject, rest.first, unused, values[index]);
          index += parts;
        }
      }
    }
  }
  return values;
}

}  // namespace

absl::Status SamplePosterior(Registry& registry, const v1::SamplePosteriorRequest& request,
                             Call& call, Sink<v1::SamplePosteriorResponse> send) {
  constexpr int kMostSamples = 10'000;
  const int count = request.count() == 0 ? 10 : request.count();
  if (count < 0 || count > kMostSamples) {
    return absl::InvalidArgumentError(
        absl::StrCat("count is ", count, "; it must be between 1 and ", kMostSamples));
  }
  ASSIGN_OR_RETURN(const std::shared_ptr<ServedModel> model, registry.Find(request.model()));
  const SubjectsRequest about(request);
  ASSIGN_OR_RETURN(Subjects subjects, Subjects::Of(*model->record->state().spec, about));
  ASSIGN_OR_RETURN(const Scope scope, OpenJointScope(registry, ScopeRequest(request), call));
  const StepSpan span = scope.span();
  const ModelSpec& spec = scope.spec();
  if (span.size() > 2 * int64_t{spec.window_steps}) {
    return absl::OutOfRangeError(
        absl::StrCat("this joins ", span.size(), " steps, and at most two windows of ",
                     spec.window_steps, " can be; ask for a shorter range"));
  }
  // A batch is kept while it is sent.
  RETURN_IF_ERROR(call.Reserve(span.size() * spec.network->nodes() *
                               std::ssize(spec.quantities.components()) * kLanes *
                               int64_t{sizeof(float)}));
  const auto parts = std::ssize(scope.quantities());
  if (about.goes_beyond_sensors()) {
    RETURN_IF_ERROR(subjects.Complete(scope, about));
    RETURN_IF_ERROR(call.Reserve(span.size() * std::ssize(subjects.all) * parts *
                                 int64_t{sizeof(MirroredValues)}));
  }
  ASSIGN_OR_RETURN(const SharedSnapshot snapshot, scope.Solve(span));
  for (int first = 0; first < count; first += kSampleLanes) {
    CgReport report = snapshot->posterior.report;
    std::vector<SampleBatch> batches;
    std::vector<MirroredValues> values;
    const auto take = [&](NoiseKey key, std::vector<SampleBatch>& drawn) {
      batches.swap(drawn);
      if (!subjects.all.empty()) values = ValuesOf(scope, subjects, *snapshot, batches, key);
    };
    RETURN_IF_ERROR(Draw(scope, *snapshot, span,
                         {request.seed(), static_cast<uint32_t>(first / kSampleLanes)}, 1, report,
                         take));
    auto response = Provenance<v1::SamplePosteriorResponse>(scope, snapshot->device, report);
    for (std::string& note : std::exchange(subjects.notes, {})) response.add_notes(std::move(note));
    SampleSender rows(scope, request, std::move(response), send);
    const int64_t columns =
        subjects.all.empty() ? std::ssize(scope.nodes()) : std::ssize(subjects.all);
    const int64_t cells = span.size() * columns;
    for (int64_t i = 0; i < std::min(kSampleLanes, count - first) * cells; ++i) {
      const int sample = static_cast<int>(i / cells);
      const int64_t step = span.first + i % cells / columns;
      if (!subjects.all.empty()) {
        const auto value = [&](size_t part) { return values[i % cells * parts + part][sample]; };
        if (!std::isnan(value(0)))
          RETURN_IF_ERROR(rows.Add(first + sample, step, subjects.all[i % columns].id, value));
      } else if (const int node = scope.nodes()[i % columns]; scope.Includes(node, step)) {
        RETURN_IF_ERROR(
            rows.Add(first + sample, step, spec.sensors.node_ids()[node], [&](size_t part) {
              return snapshot->Of(scope.quantities()[part])
                  .Sample(batches, snapshot->Index(step), spec.moves.NodeAt(node, step), sample);
            }));
      }
    }
    RETURN_IF_ERROR(rows.Flush());
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
