// Several quantities, trained and solved together.

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/quantity_posterior.h"
#include "core/train/joint_training.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

// Quantity 0 has outages. Quantity 1 falls as it rises, and quantity 2 has nothing to do with them.
struct ThreeQuantities {
  ThreeQuantities(int nodes, int steps) : field(nodes, steps), readings(3, field.readings) {
    const SmoothField second(nodes, steps, 0, 2);
    readings[2] = SmoothField(nodes, steps, 0, 3).readings;
    for (size_t cell = 0; cell < readings[0].value.size(); ++cell) {
      readings[1].value[cell] =
          900 - 10 * readings[0].value[cell] + 2 * second.readings.value[cell];
      if (IsOut(static_cast<int>(cell / nodes), static_cast<int>(cell % nodes)))
        readings[0].value[cell] = kNoValue;
    }
  }

  static bool IsOut(int step, int node) { return (step / 12 + 3 * node) % 10 == 0; }

  Score InOutages(const Posterior& posterior) {
    ScoreSum sum;
    for (int step = 0; step < field.readings.steps; ++step) {
      for (int node = 0; node < posterior.nodes; ++node) {
        const Gaussian estimate = posterior.Standardised(step, node, /*with_noise=*/true);
        if (IsOut(step, node))
          sum.Add(posterior.TransformAt(step, node), estimate.mean, estimate.sd,
                  field.At(step, node));
      }
    }
    return sum.Mean();
  }

  SmoothField field;
  std::vector<Readings> readings;
};

class JointTest : public testing::Test {
 protected:
  JointPosterior Solve(const JointFit& fit, std::span<const Readings> readings,
                       const JointPosterior* earlier = nullptr) {
    return Must(SolveJointPosterior(*backend_, *data_.field.network, quantities_, fit, readings,
                                    nullptr, earlier));
  }
  const JointFit& Trained() {
    static const JointFit fit =
        Must(TrainJointly(*backend_, *data_.field.network, quantities_, data_.readings));
    return fit;
  }

  const std::unique_ptr<Backend> backend_ = MakeCpuBackend();
  ThreeQuantities data_{10, 800};
  const Quantities quantities_{{.iterations = 100}, std::vector<Quantity>(3)};
};

TEST_F(JointTest, ARelatedQuantityHelpsAndAnUnrelatedOneDoesNoHarm) {
  const JointPosterior joint = Solve(Trained(), data_.readings);
  JointFit uncoupled = {Trained().components};
  const JointPosterior alone = Solve(uncoupled, data_.readings);
  const Score helped = data_.InOutages(*joint.components[0]);
  EXPECT_LT(helped.rmse, 0.6 * data_.InOutages(*alone.components[0]).rmse);
  EXPECT_NEAR(helped.coverage, 0.9, 0.07);
  EXPECT_FALSE(Trained().coupling.members.at(2).helped);
  EXPECT_EQ(joint.components[2]->Mean(5, 5), alone.components[2]->Mean(5, 5));

  const Quantities two({.iterations = 100}, std::vector<Quantity>(2));
  const std::vector<Readings> unrelated = {data_.readings[0], data_.readings[2]};
  const JointFit fit = Must(TrainJointly(*backend_, *data_.field.network, two, unrelated));
  const JointPosterior beside =
      Must(SolveJointPosterior(*backend_, *data_.field.network, two, fit, unrelated));
  EXPECT_LT(data_.InOutages(*beside.components[0]).rmse,
            1.02 * data_.InOutages(*alone.components[0]).rmse);
}

TEST_F(JointTest, ANewStepGivesWhatAFreshSolveDoes) {
  std::vector<Readings> before;
  for (const Readings& reading : data_.readings)
    before.push_back(reading.Stretch(0, reading.steps - 1));
  const JointPosterior earlier = Solve(Trained(), before);
  const JointPosterior updated = Solve(Trained(), data_.readings, &earlier);
  const JointPosterior fresh = Solve(Trained(), data_.readings);
  EXPECT_EQ(updated.stacked->moments.mean[0], earlier.stacked->moments.mean[0]);
  for (int step = 700; step < 800; ++step) {
    for (int node = 0; node < 10; ++node) {
      const Gaussian expected = fresh.components[0]->Standardised(step, node, false);
      const Gaussian found = updated.components[0]->Standardised(step, node, false);
      ASSERT_NEAR(found.mean, expected.mean, 0.03 * expected.sd);
      ASSERT_NEAR(found.sd, expected.sd, 0.03 * expected.sd);
    }
  }
}

TEST_F(JointTest, SamplesHaveTheEstimatesSdAndMoveTogether) {
  constexpr int kStep = 125;
  ASSERT_TRUE(ThreeQuantities::IsOut(kStep, 0));
  for (int step = 120; step < 132; ++step)
    data_.readings[1].value[data_.readings[1].Index(step, 0)] = kNoValue;
  const JointPosterior joint = Solve(Trained(), data_.readings);
  std::array<double, 3> products = {};
  constexpr uint32_t kBatches = 40;
  for (uint32_t batch = 0; batch < kBatches; ++batch) {
    const std::vector<SampleBatch> drawn =
        Must(SampleBatch::DrawJointly(*backend_, *data_.field.network, quantities_, Trained(),
                                      joint, std::array{0, 1, 2}, {kStep, kStep + 1}, {0, batch}));
    for (int sample = 0; sample < kSampleLanes; ++sample) {
      const auto z = [&](int component) {
        return drawn[component].Departure(kStep, 0, sample) /
               joint.components[component]->Standardised(kStep, 0, false).sd;
      };
      for (int component = 0; component < 3; ++component)
        products[component] += z(0) * z(component) / (kBatches * kSampleLanes);
    }
  }
  EXPECT_NEAR(products[0], 1, 0.2);
  EXPECT_LT(products[1], -0.5);
  EXPECT_NEAR(products[2], 0, 0.15);
}

TEST_F(JointTest, ARetrainingKeepsTheFitOfAQuantityThatFellSilent) {
  std::ranges::fill(data_.readings[2].value, kNoValue);
  JointFit incumbent = {Trained().components};
  incumbent.components[1].reset();
  const JointChallenge challenge =
      Must(RetrainJointly(*backend_, *data_.field.network, quantities_, data_.readings, incumbent,
                          /*first_new_step=*/700));
  EXPECT_TRUE(challenge.candidate_wins) << "quantity 1 is new";
  EXPECT_GT(challenge.incumbent[0].count, 0);
  EXPECT_EQ(challenge.candidate.Of(2)->sd_factor, incumbent.Of(2)->sd_factor);
  EXPECT_TRUE(challenge.candidate.coupling.members.at(0).helped);
}

TEST(JointTraining, GivesOneResultOnAnyThreadsAndNamesAQuantityThatFails) {
  ThreeQuantities data(4, 150);
  const auto train = [&](int threads, const std::vector<Quantity>& all) {
    return TrainJointly(*MakeCpuBackend({.threads = threads}), *data.field.network,
                        Quantities({.iterations = 20}, all), data.readings);
  };
  std::vector<Quantity> all(3);
  const JointFit one = Must(train(1, all));
  ASSERT_FALSE(one.coupling.parameters.empty());
  EXPECT_EQ(Must(train(2, all)).coupling.parameters, one.coupling.parameters);
  all[1].transform = TransformKind::kLog;
  for (double& value : data.readings[1].value) value = -value;
  EXPECT_TRUE(Fails(train(3, all), absl::StatusCode::kFailedPrecondition, "in quantity 2 of 3"));
}

TEST(Directions, AreAveragedAndDescribedAroundTheCircle) {
  const Circle circle(360);
  EXPECT_NEAR(circle.Mean(std::array{350.0, 20.0}), 5, 1e-9);
  EXPECT_EQ(circle.Wrap(-1e-20), 0);
  EXPECT_DOUBLE_EQ(circle.Turn(356, 4), 8);
  EXPECT_TRUE(circle.Holds(-170) && circle.Holds(540) && circle.Holds(99.9));
  EXPECT_FALSE(circle.Holds(999) || circle.Holds(-99.9));
  const Gaussian north = circle.FromComponents({1, 0.03}, {-0.01, 0.04});
  EXPECT_NEAR(north.mean, 359.43, 0.01);
  EXPECT_NEAR(north.sd, 0.05 * 57.3, 0.01);
  const Marginal lost = circle.Describe(circle.FromComponents({0, 0.1}, {0, 0.1}), 1.64);
  EXPECT_EQ(lost.upper - lost.lower, 360);
}

}  // namespace
}  // namespace stdgmrf
