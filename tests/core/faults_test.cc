// Broken sensors are flagged, and sound ones are not.

#include <map>

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/chain.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

class Faults : public testing::Test {
 protected:
  using Cells = std::map<std::pair<int, int>, Fault>;  // By step and node.

  Fit Learn() { return Must(Train(*backend_, *field_.network, options_, field_.readings)); }
  Posterior Solve(const Fit& fit) {
    return Must(SolvePosterior(*backend_, *field_.network, options_, fit, field_.readings));
  }

  std::vector<Fault> Suspects() const {
    return FindSuspects(*field_.network, FitSuspectRules(*field_.network, field_.readings),
                        field_.readings);
  }

  Cells Flagged(const std::vector<Fault>& faults) const {
    Cells cells;
    for (int cell = 0; cell < std::ssize(faults); ++cell) {
      if (faults[cell] != Fault::kNone) cells[{cell / kNodes, cell % kNodes}] = faults[cell];
    }
    return cells;
  }

  void Break(int begin, int end, int node, double value, Fault fault) {
    for (int step = begin; step < end; ++step) {
      field_.At(step, node) = value;
      expected_[{step, node}] = fault;
    }
  }

  static constexpr int kNodes = 10;
  static constexpr int kSteps = 200;
  SmoothField field_{kNodes, kSteps};
  ModelOptions options_ = {.iterations = 100, .samples = 15};
  std::unique_ptr<Backend> backend_ = MakeCpuBackend();
  Cells expected_;
};

TEST_F(Faults, ASpikeAStuckValueAndAnErrorCodeAreFlaggedAndDragNobody) {
  for (int step = 20; step < 180; ++step)
    field_.At(step, 9) = step % 20 < 15 ? kNoValue : field_.At(step, 9);
  const Posterior clean = Solve(Learn());
  EXPECT_THAT(Flagged(clean.faults), testing::IsEmpty());

  Break(30, 31, 1, field_.At(30, 1) + 14, Fault::kSpike);
  Break(61, 100, 2, field_.At(60, 2), Fault::kStuck);
  Break(120, 150, 3, -999, Fault::kOutOfRange);
  const Posterior broken = Solve(Learn());
  EXPECT_EQ(Flagged(broken.faults), expected_);
  EXPECT_NEAR(broken.transform.scale / clean.transform.scale, 1, 0.05);
  for (int step = 0; step < kSteps; ++step) {
    const Marginal gap = clean.At(step, 9, false, 0);
    EXPECT_NEAR(broken.At(step, 9, false, 0).mean, gap.mean, 2 * gap.sd) << step;
  }
  for (const auto& [cell, fault] : expected_) {
    const Marginal marginal = broken.At(cell.first, cell.second, false, 0);
    EXPECT_NEAR(marginal.mean, field_.truth[cell.second][cell.first], 4 * marginal.sd);
  }
}

TEST_F(Faults, AFrequentCodeIsLearnedThoughItLiesNearTheReadings) {
  for (double& value : field_.readings.value) value = 50 * (value - 10);
  for (const int first : {30, 90, 150}) Break(first, first + 12, 3, -400, Fault::kOutOfRange);
  EXPECT_EQ(Flagged(Solve(Learn()).faults), expected_);
}

TEST_F(Faults, TheEndOfAScaleIsNoCode) {
  for (int step = 0; step < kSteps; ++step) field_.At(step, 3) = std::min(field_.At(step, 3), 22.0);
  ASSERT_GT(std::ranges::count(field_.readings.value, 22.0), 5);
  EXPECT_THAT(FitSuspectRules(*field_.network, field_.readings).codes, testing::IsEmpty());
}

TEST(StandsAlone, IsASpikeInALevelButNotAShowerInADryClimate) {
  const auto with_peak = [](double usual) {
    return [usual](int step) { return step == 50 ? 112 : usual + (step % 4 == 0 ? 1 : 0); };
  };
  EXPECT_TRUE(StandsAlone(50, with_peak(10)));
  EXPECT_FALSE(StandsAlone(50, with_peak(0)));
}

TEST_F(Faults, TheResidualFindsWhatNoRuleOfThumbCould) {
  const Fit fit = Learn();
  // One is within the network's range, and the other has no later reading to jump back to.
  Break(50, 51, 4, field_.At(50, 4) + 5, Fault::kSpike);
  Break(kSteps - 1, kSteps, 5, field_.At(kSteps - 1, 5) - 7, Fault::kSpike);
  EXPECT_THAT(Flagged(Suspects()), testing::IsEmpty());
  EXPECT_EQ(Flagged(Solve(fit).faults), expected_);
  options_.trust_readings = true;
  EXPECT_THAT(Flagged(Solve(fit).faults), testing::IsEmpty());
}

TEST_F(Faults, AnExtremeThatTheNetworkSharesIsWeather) {
  const Fit fit = Learn();
  for (int node = 0; node < kNodes; ++node) field_.At(100, node) += 300;
  const Posterior posterior = Solve(fit);
  EXPECT_THAT(Flagged(posterior.faults), testing::IsEmpty());
  EXPECT_GT(posterior.At(100, 0, false, 0).mean, 200);
}

TEST_F(Faults, AnErrorCodeThatTheNetworkSharesIsNot) {
  for (int node = 0; node < kNodes; ++node) Break(100, 103, node, -9999, Fault::kOutOfRange);
  EXPECT_EQ(Flagged(Solve(Learn()).faults), expected_);
}

TEST_F(Faults, DrySpellsAndCoarseReadingsAreNotStuck) {
  const Readings smooth = field_.readings;
  for (double& value : field_.readings.value) value = std::max(value - 22, 0.0);
  EXPECT_EQ(std::ranges::count(Suspects(), Fault::kStuck), 0);
  field_.readings = smooth;
  for (double& value : field_.readings.value) value = std::round(value / 10);
  EXPECT_EQ(std::ranges::count(Suspects(), Fault::kStuck), 0);
}

TEST_F(Faults, ALoneSensorMayDriftFarFromWhatTrainingSaw) {
  const Network lone(GraphFromEdges(1, {}, {}));
  Readings readings(0, 1000, 1);
  for (int step = 0; step < 1000; ++step) readings.value[step] = step + std::sin(step);
  const SuspectRules rules = FitSuspectRules(lone, readings.Last(20));
  readings.value[300] = 50'000;
  const std::vector<Fault> suspects = FindSuspects(lone, rules, readings);
  EXPECT_EQ(suspects[300], Fault::kOutOfRange);
  EXPECT_EQ(std::ranges::count(suspects, Fault::kNone), 999);
}

TEST_F(Faults, TheFirstDrySpellAfterTrainingIsNotStuck) {
  const SuspectRules rules = FitSuspectRules(*field_.network, field_.readings);
  for (double& value : field_.readings.value) value = std::max(value, 19.0);
  for (int step = 50; step < 70; ++step) field_.At(step, 2) = 21;
  const Cells flagged = Flagged(FindSuspects(*field_.network, rules, field_.readings));
  EXPECT_EQ(std::ranges::count_if(flagged,
                                  [](const auto& entry) {
                                    return entry.first.second == 2 && entry.first.first > 50 &&
                                           entry.first.first < 70;
                                  }),
            19);
  EXPECT_LT(flagged.size(),
            19 + 0.1 * static_cast<double>(std::ranges::count(field_.readings.value, 19.0)));
}

TEST_F(Faults, AFloorThatWasOnlyInferredGivesWayToSoundReadings) {
  const Fit fit = Learn();
  ASSERT_TRUE(fit.encoding.transform.non_negative);
  for (int cell = 100 * kNodes; cell < kSteps * kNodes; ++cell)
    field_.readings.value[cell] -= 0.03 * (cell - 100 * kNodes);
  EXPECT_NEAR(Solve(fit).At(kSteps - 1, 0, false, 0).mean, field_.At(kSteps - 1, 0), 0.5);
  EXPECT_LT(field_.At(kSteps - 1, 0), -3);
}

}  // namespace
}  // namespace stdgmrf
