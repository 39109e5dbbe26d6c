#include "server/compute/self_check.h"

#include <chrono>
#include <cmath>
#include <random>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/infer/chain.h"
#include "core/train/train.h"

namespace stdgmrf {
namespace {

// Twice the solver's tolerance, and as much again for rounding in the training.
constexpr double kAllowedDifference = 0.04;

// A noisy travelling wave with a fifth of its readings missing, and a covariate.
Readings MakeReadings(const Positions& positions, int steps) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, 0.2);
  Readings readings(0, steps, static_cast<int>(positions.points.size()));
  std::vector<double>& covariate = readings.covariates["wind"];
  for (int step = 0; step < steps; ++step) {
    for (int node = 0; node < readings.sensors; ++node) {
      const auto [x, y] = positions.points[node];
      covariate.push_back(std::cos(0.2 * step + 0.1 * y));
      if (random() % 5 == 0) continue;
      readings.value[readings.Index(step, node)] =
          std::sin(0.5 * x + 0.3 * y - 0.4 * step) + noise(random);
    }
  }
  return readings;
}

absl::StatusOr<Moments> TrainAndSolve(Backend& backend, const Network& network,
                                      const ModelOptions& options, const Readings& readings,
                                      double& seconds) {
  const auto start = std::chrono::steady_clock::now();
  ASSIGN_OR_RETURN(const Fit fit, Train(backend, network, options, readings));
  ASSIGN_OR_RETURN(Posterior posterior, SolvePosterior(backend, network, options, fit, readings));
  seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return std::move(posterior.moments);
}

}  // namespace

absl::StatusOr<CheckResult> CheckBackend(Backend& candidate, Backend& trusted,
                                         const CheckProblem& problem) {
  Positions positions;
  for (int row = 0; row < problem.side; ++row) {
    for (int column = 0; column < problem.side; ++column) {
      positions.points.push_back(
          {column + 0.3 * std::sin(row + 2 * column), row + 0.3 * std::cos(column)});
    }
  }
  ASSIGN_OR_RETURN(Graph graph, GraphFromPositions(positions));
  const Network network(std::move(graph));
  network.spectrum();  // Computed once, so it must not count against whichever runs first.
  const Readings readings = MakeReadings(positions, problem.steps);

  CheckResult result;
  ASSIGN_OR_RETURN(const Moments found, TrainAndSolve(candidate, network, problem.options, readings,
                                                      result.candidate_seconds));
  ASSIGN_OR_RETURN(const Moments expected, TrainAndSolve(trusted, network, problem.options,
                                                         readings, result.trusted_seconds));
  for (size_t cell = 0; cell < expected.mean.size(); ++cell) {
    const double sd = std::sqrt(expected.variance[cell]);
    for (const double difference : {double{found.mean[cell]} - expected.mean[cell],
                                    std::sqrt(double{found.variance[cell]}) - sd}) {
      const double size = std::isnan(difference) ? HUGE_VAL : std::abs(difference) / sd;
      result.difference = std::max(result.difference, size);
    }
  }
  if (result.difference > kAllowedDifference) {
    return absl::InternalError(absl::StrCat(candidate.name(), " differs from ", trusted.name(),
                                            " by ", result.difference, " sd, where ",
                                            kAllowedDifference, " is allowed"));
  }
  return result;
}

}  // namespace stdgmrf
