#include "server/registry/training.h"

#include <utility>

#include "base/status_macros.h"
#include "core/learn/evaluation.h"
#include "server/log/log.h"

namespace stdgmrf {
namespace {

using WindowJob =
    absl::FunctionRef<absl::Status(Backend&, const Readings&, const TrainingProgress&)>;

// Runs a job on the window's readings, in the background.
absl::Status RunOnWindow(ServedModel& model, const Basis& basis, const TrainingProgress& progress,
                         WindowJob job) {
  const Facilities& facilities = model.facilities();
  const ModelSpec& spec = *basis.spec;
  absl::Status stopped;
  const auto check = [&](int done, int total) {
    stopped.Update(model.CheckOpen());
    stopped.Update(progress(done, total));
    return stopped;
  };
  const JobRequest request = {
      Priority::kBackground,
      EstimateMemory(*spec.network, spec.options, basis.extent.window.size(), basis.covariates)
          .training,
      [&] { return !check(0, 0).ok(); }};
  const absl::Status status = facilities.Run(request, [&](Backend& backend) -> absl::Status {
    ASSIGN_OR_RETURN(const Readings readings,
                     LoadReadings(facilities.store, model.key(), spec, basis.extent.window));
    return job(backend, readings, [&](int done, int total) {
      facilities.compute.gate().YieldToQueries();
      return check(done, total);
    });
  });
  return stopped.ok() ? status : stopped;
}

absl::StatusOr<v1::ParameterVersion> TrainNext(ServedModel& model, Occasion occasion,
                                               int64_t reading_count,
                                               const TrainingProgress& progress) {
  const int64_t start = model.facilities().clock();
  ASSIGN_OR_RETURN(const Basis basis, model.CurrentBasis());
  const Network& network = *basis.spec->network;
  const ModelOptions& options = basis.spec->options;
  Version next = {.nodes = network.nodes(),
                  .sensors = network.sensors(),
                  .reading_count = reading_count,
                  .last_step = basis.extent.window.last};
  const auto learn = [&](Backend& backend, const Readings& readings,
                         const TrainingProgress& report) -> absl::Status {
    next.description.Clear();
    if (occasion == Occasion::kScheduled && basis.version) {
      ASSIGN_OR_RETURN(Challenge challenge,
                       Retrain(backend, network, options, readings, basis.version->fit,
                               basis.version->last_step + 1, report));
      next.description.set_rejected(!challenge.candidate_wins());
      *next.description.mutable_incumbent_score() = ToMessage(challenge.incumbent);
      next.fit = std::move(challenge.candidate);
    } else {
      ASSIGN_OR_RETURN(next.fit, Train(backend, network, options, readings, report));
    }
    ASSIGN_OR_RETURN(const LearnedDynamics dynamics,
                     LearnedDynamics::Evaluate(backend, network, options, next.fit, readings));
    next.Describe(dynamics.Summarise());
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(RunOnWindow(model, basis, progress, learn));
  const int64_t end = model.facilities().clock();
  next.description.set_data_revision(basis.extent.revision);
  *next.description.mutable_create_time() = ToTimestamp(end);
  *next.description.mutable_training_duration() = ToDuration(end - start);
  return model.AddVersion(std::move(next));
}

}  // namespace

absl::StatusOr<v1::ParameterVersion> TrainVersion(ServedModel& model, Occasion occasion,
                                                  const TrainingProgress& progress) {
  const DataSummary attempted = model.state().data;
  absl::StatusOr<v1::ParameterVersion> result =
      TrainNext(model, occasion, attempted.reading_count, progress);
  model.RecordTraining(attempted, result.status());
  if (result.ok()) {
    ++model.counters().trainings;
    if (result->rejected()) ++model.counters().rejected_trainings;
    LogInfo(result->rejected() ? "version_rejected" : "version_trained",
            {{"model", model.name()},
             {"version", result->version()},
             {"crps", result->score().crps()}});
  } else if (absl::IsCancelled(result.status()) || !model.CheckOpen().ok()) {
    LogInfo("training_stopped", {{"model", model.name()}, {"reason", result.status().message()}});
  } else {
    ++model.counters().failed_trainings;
    LogWarning("training_failed", {{"model", model.name()}, {"reason", result.status().message()}});
  }
  return result;
}

absl::StatusOr<v1::Evaluation> EvaluateModel(ServedModel& model, const TrainingProgress& progress) {
  ASSIGN_OR_RETURN(const Basis basis, model.CurrentBasis());
  const ModelSpec& spec = *basis.spec;
  Evaluation scores;
  const auto evaluate = [&](Backend& backend, const Readings& readings,
                            const TrainingProgress& report) -> absl::Status {
    ASSIGN_OR_RETURN(
        scores, Evaluate(backend, *spec.network, spec.positions, spec.options, readings, report));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(RunOnWindow(model, basis, progress, evaluate));
  v1::Evaluation message;
  *message.mutable_model() = ToMessage(scores.model);
  *message.mutable_linear() = ToMessage(scores.linear);
  *message.mutable_inverse_distance() = ToMessage(scores.inverse_distance);
  message.mutable_linear()->clear_coverage();
  message.mutable_inverse_distance()->clear_coverage();
  return message;
}

}  // namespace stdgmrf
