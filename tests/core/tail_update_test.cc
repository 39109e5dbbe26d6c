// A posterior that follows a stream must stay close to one that is solved whole.

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/chain.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

class TailUpdate : public testing::TestWithParam<bool> {
 protected:
  static constexpr int kNodes = 20;
  static constexpr int kWindow = 1000;

  // The window that ends before `end`.
  Readings WindowTo(int end) const {
    Readings readings = field_.readings;
    readings.steps = end;
    readings.value.resize(readings.Index(end, 0));
    return readings.Last(kWindow);
  }

  Posterior Solve(int end, const Posterior* earlier) {
    return Must(SolvePosterior(*backend_, *field_.network, options_, fit_, WindowTo(end), nullptr,
                               earlier));
  }

  void ExpectLikeAWholeSolve(const Posterior& found, int end) {
    const Posterior whole = Solve(end, nullptr);
    EXPECT_TRUE(found.faults == whole.faults);
    // The earliest steps still have the context that the whole solve has lost.
    for (size_t cell = found.Cell(50, 0); cell < whole.moments.mean.size(); ++cell) {
      const double sd = std::sqrt(whole.moments.variance[cell]);
      // Each of the two solves may be off by a hundredth.
      ASSERT_NEAR(found.moments.mean[cell], whole.moments.mean[cell], 0.02 * sd) << cell;
      ASSERT_NEAR(std::sqrt(found.moments.variance[cell]), sd, 0.05 * sd) << cell;
      ASSERT_NEAR(found.volatility[cell] / whole.volatility[cell], 1, 0.01) << cell;
    }
  }

  SmoothField field_{kNodes, kWindow + 40};
  ModelOptions options_ = {.iterations = 40, .always_iterate = GetParam(), .samples = 30};
  std::unique_ptr<Backend> backend_ = MakeCpuBackend();
  Fit fit_ = Must(Train(*backend_, *field_.network, options_, WindowTo(kWindow).Last(300)));
};

TEST_P(TailUpdate, FollowsNewStepsReturningSensorsFaultsAndLateReadings) {
  for (int step = kWindow - 80; step < kWindow + 10; ++step) field_.At(step, 3) = kNoValue;
  for (int step = kWindow + 5; step < kWindow + 30; ++step)
    field_.At(step, 4) = field_.At(step, 5) = kNoValue;
  field_.At(kWindow + 20, 7) = -999;
  Posterior posterior = Solve(kWindow, nullptr);
  const float old_mean = posterior.moments.mean[posterior.Cell(45, 0)];
  for (int end = kWindow + 1; end <= kWindow + 40; ++end) posterior = Solve(end, &posterior);
  EXPECT_EQ(posterior.moments.mean[posterior.Cell(5, 0)], old_mean)
      << "it was solved whole after all";
  ExpectLikeAWholeSolve(posterior, kWindow + 40);

  for (const int late : {kWindow - 30, 200}) {
    field_.At(late, 3) = field_.truth[3][late] + 0.3;
    posterior = Solve(kWindow + 40, &posterior);
    ExpectLikeAWholeSolve(posterior, kWindow + 40);
  }
}

TEST_P(TailUpdate, FlagsTheSameReadingsInARoughSpell) {
  // Among the latest steps alone, these residuals would look usual.
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  for (int step = kWindow - 40; step < kWindow + 40; ++step) {
    for (int node = 0; node < 3; ++node) field_.At(step, node) += 1.5 * normal(random);
    if (step % 4 == 0) field_.At(step, 3 + step % 17) += 2 + step % 5;
  }
  Posterior posterior = Solve(kWindow, nullptr);
  for (int end = kWindow + 1; end <= kWindow + 40; ++end) posterior = Solve(end, &posterior);
  EXPECT_GT(std::ranges::count(posterior.faults, Fault::kSpike), 0);
  ExpectLikeAWholeSolve(posterior, kWindow + 40);
}

INSTANTIATE_TEST_SUITE_P(BandedAndIterative, TailUpdate, testing::Bool());

}  // namespace
}  // namespace stdgmrf
