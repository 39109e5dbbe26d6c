// Work that is skipped, cut up or shared among threads must give what the plain way does.

#include <gtest/gtest.h>

#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/host_threads.h"
#include "core/solve/partial_recursion.h"
#include "core/solve/smoother.h"
#include "core/train/history_cut.h"
#include "core/train/likelihood_trainer.h"
#include "core/train/train.h"
#include "tests/support/matchers.h"
#include "tests/support/random_problem.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

TEST(PartialRecursion, GivesTheWholeResultAndSkipsWhatHasBeenForgotten) {
  constexpr int kCount = 2000;
  for (const auto& [memory, most_steps] : {std::pair(0.3, 300), {0.9, 1800}, {1.0, 3 * kCount}}) {
    std::vector<float> inputs = RandomFloats(kCount, 1);
    std::vector<double> results(kCount);
    double state = 0;
    int steps = 0;
    const auto redo = [&, memory = memory](const std::vector<bool>& changed) {
      steps = 0;
      return RedoRecursion(
          changed, 1, [&](int) { state = 0; },
          [&](int position, bool keep) {
            ++steps;
            state = memory * state + inputs[position];
            const bool same = std::abs(state - results[position]) < 1e-9;
            if (keep) results[position] = state;
            return same ? Advance::kSame : Advance::kDifferent;
          });
    };
    ASSERT_TRUE(redo(std::vector<bool>(kCount, true)));
    EXPECT_EQ(steps, kCount);
    std::vector<bool> changed(kCount);
    for (const int position : {700, 705, 1500, kCount - 1})
      inputs[position] += 1, changed[position] = true;
    ASSERT_TRUE(redo(changed));
    EXPECT_LT(steps, most_steps) << memory;
    double expected = 0;
    for (int position = 0; position < kCount; ++position)
      ASSERT_NEAR(results[position], expected = memory * expected + inputs[position], 1e-8)
          << position;
  }
}

TEST(PartialRecursion, ABandedFactorFollowsChangedReadingsAndParameters) {
  RandomProblem problem({"", {}, 7, 600, 0, 2});
  const auto backend = MakeCpuBackend();
  const auto make = [&] { return MakeSmoother(*backend, *problem.architecture, 600); };
  const auto solve = [&](Smoother& solver) {
    const DeviceInputs inputs(*backend, problem.inputs);
    solver.Prepare(problem.parameters, inputs);
    return Must(solver.SolveMoments(kEnoughSamples, 0, {}));
  };
  const std::unique_ptr<Smoother> kept = make();
  ASSERT_TRUE(kept->exact());
  solve(*kept);
  for (const int step : {0, 300, 310, 599, -1}) {
    if (step < 0) problem.parameters[0] += 0.3;
    for (size_t sensor = 0; step >= 0 && sensor < problem.inputs.sensors(); ++sensor) {
      CellReading& reading = problem.inputs.readings[step * problem.inputs.sensors() + sensor];
      reading = reading.present() ? CellReading() : CellReading{1, CellReading::kSensorNoise};
    }
    const SolvedMoments found = solve(*kept);
    const SolvedMoments expected = solve(*make());
    for (size_t cell = 0; cell < expected.mean.size(); ++cell) {
      ASSERT_NEAR(found.variance[cell] / expected.variance[cell], 1, 2e-4) << step << " " << cell;
      ASSERT_NEAR(found.mean[cell], expected.mean[cell], 1e-3 * std::sqrt(expected.variance[cell]));
    }
  }
}

TEST(HistoryCut, PredictsEveryStepAndCountsEachOnceInAll) {
  for (const int nodes : {1, 40, 700, 10'000}) {
    for (const int steps : {1, 2, 3, 12, 83, 1000, 17'520}) {
      for (const int rows_at_once : {1, 1 << 16}) {
        for (const ModelOptions& options :
             {ModelOptions{}, {.order = 5}, {.temporal = TemporalKind::kNone}, {.plain = true}}) {
          const HistoryCut cut =
              CutHistory(nodes, steps, options, options.plain ? 1 : 0, rows_at_once);
          ASSERT_EQ(cut.count % cut.strands, 0);
          ASSERT_EQ(cut.Start(0), 0);
          ASSERT_EQ(cut.Start(cut.count - 1) + cut.length, steps);
          const int predicted = cut.length - options.lags();
          for (int index = 1; index < cut.count; ++index)
            ASSERT_LE(cut.Start(index) - cut.Start(index - 1), predicted);
          ASSERT_NEAR(cut.Share() * cut.count * predicted, steps - options.lags(), 1e-6);
        }
      }
    }
  }
  EXPECT_EQ(CutHistory(12, 300, {}, 0, 1).strands, 1);
  EXPECT_EQ(CutHistory(12, 600, {}, 0, 1).copies, 4);
  EXPECT_EQ(CutHistory(2600, 12, {}, 0, 1).length, 4);
  EXPECT_GT(CutHistory(200, 2000, {}, 0, 1).count, 10 * kStrands);
  EXPECT_EQ(CutHistory(200, 2000, {}, 0, 1 << 16).count, kStrands);
}

TEST(WarmStart, LetsAnotherTrainerGoOnAsTheFirstWould) {
  const RandomProblem problem({"", {}, 30, 2000});
  const auto backend = MakeCpuBackend();
  LikelihoodTrainer first(*backend, *problem.architecture, problem.inputs);
  std::vector<double> start = problem.parameters;
  Must(first.Run({5}, absl::OkStatus, start));
  const WarmStart saved = first.Save();
  const auto go_on = [&](Trainer& trainer) {
    std::vector<double> parameters = start;
    Must(trainer.Run({5}, absl::OkStatus, parameters));
    return parameters;
  };
  LikelihoodTrainer resumed(*backend, *problem.architecture, problem.inputs);
  resumed.Resume(saved);
  LikelihoodTrainer cold(*backend, *problem.architecture, problem.inputs);
  const std::vector<double> expected = go_on(first);
  EXPECT_EQ(go_on(resumed), expected);
  EXPECT_NE(go_on(cold), expected);
}

TEST(HostThreads, VisitEachStepOnceAndPassOnAnException) {
  const HostThreads threads(3);
  std::vector<int> visits(1001);
  ParallelForSteps(1001, 500, [&](int begin, int end) {
    for (int step = begin; step < end; ++step) ++visits[step];
  });
  EXPECT_EQ(std::ranges::count(visits, 1), 1001);
  EXPECT_THROW(ParallelFor(9,
                           [](int index) {
                             if (index == 8) throw std::bad_alloc();
                           }),
               std::bad_alloc);
}

TEST(HostThreads, DoNotChangeATraining) {
  const SmoothField field(120, 400);
  const auto train = [&](int count) {
    const HostThreads threads(count);
    const auto backend = MakeCpuBackend({.threads = count});
    const ModelOptions options = {.iterations = 30};
    const Fit fit = Must(Train(*backend, *field.network, options, field.readings));
    const Posterior posterior =
        Must(SolvePosterior(*backend, *field.network, options, fit, field.readings));
    return std::tuple(posterior.parameters, posterior.moments.mean, posterior.volatility);
  };
  EXPECT_TRUE(train(1) == train(3));
}

}  // namespace
}  // namespace stdgmrf
