// An import may bring any numbers, and the core indexes with a fit's numbers unchecked.

#include "core/backend/cpu/cpu_backend.h"
#include "core/screen/health/health_check.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

class ArchiveTest : public testing::Test {
 protected:
  static constexpr int kNodes = 8;
  static constexpr int kSteps = 500;

  ArchiveTest() {
    fit_ = Must(Train(*backend_, *field_.network, options_, field_.readings));
    arrays_ = Archive::Save(fit_.chain);
  }

  static bool Loads(const NamedArrays& arrays, int nodes = kNodes) {
    ChainFit chain;
    return Archive::Load(arrays, nodes, chain);
  }

  SmoothField field_{kNodes, kSteps};
  ModelOptions options_ = {.iterations = 20};
  std::unique_ptr<Backend> backend_ = MakeCpuBackend();
  Fit fit_;
  NamedArrays arrays_;
};

TEST_F(ArchiveTest, AChainComesBackWithTheSameAnswers) {
  Fit loaded = fit_;
  loaded.chain = {};
  ASSERT_TRUE(Archive::Load(arrays_, kNodes, loaded.chain));
  EXPECT_EQ(Archive::Save(loaded.chain), arrays_);
  // Node 0 falls silent, and then the record ends.
  Readings readings = field_.readings;
  for (int step = kSteps - 6; step < kSteps; ++step)
    readings.value[readings.Index(step, 0)] = kNoValue;
  readings.value.resize(readings.Index(readings.steps += 6, 0), kNoValue);
  const Posterior before =
      Must(SolvePosterior(*backend_, *field_.network, options_, fit_, readings));
  const Posterior after =
      Must(SolvePosterior(*backend_, *field_.network, options_, loaded, readings));
  for (int step = kSteps - 12; step < readings.steps; ++step) {
    EXPECT_EQ(after.At(step, 0, true, 1).mean, before.At(step, 0, true, 1).mean);
    EXPECT_EQ(after.At(step, 0, true, 1).sd, before.At(step, 0, true, 1).sd);
  }
}

TEST_F(ArchiveTest, EveryArrayIsCheckedForItsLengthAndItsNumbers) {
  for (const char* name : {"experts.nodes.regressions.weights", "forecast.horizons.weights",
                           "volatility.baselines.residual"})
    ASSERT_FALSE(arrays_.at(name).empty());
  for (const auto& [name, array] : arrays_) {
    if (array.empty()) continue;
    SCOPED_TRACE(name);
    NamedArrays damaged = arrays_;
    damaged[name].push_back(0);
    EXPECT_FALSE(Loads(damaged));
    damaged[name].resize(array.size() - 1);
    EXPECT_FALSE(Loads(damaged));
    damaged[name].push_back(NAN);
    EXPECT_FALSE(Loads(damaged));
    if (!name.ends_with(".count")) continue;
    damaged[name].back() = 1e15;
    EXPECT_FALSE(Loads(damaged));
  }
  for (const auto& [name, number] : {std::pair<const char*, double>("experts.nodes.peers", kNodes),
                                     {"experts.gaps.sd_factor", 0},
                                     {"forecast.settle_after", 0},
                                     {"forecast.kept", 2},
                                     {"forecast.cycle", -1},
                                     {"a_correction_of_a_later_release.weight", 1}}) {
    NamedArrays damaged = arrays_;
    damaged[name].resize(std::max<size_t>(damaged[name].size(), 1));
    damaged[name][0] = number;
    EXPECT_FALSE(Loads(damaged)) << name;
  }
  EXPECT_FALSE(Loads(arrays_, kNodes + 1));
}

TEST(Archive, AHealthFitComesBackUnlessItNamesANodeThatIsNotThere) {
  const HealthFit fit = {{{{1}, {0, 0}, {1, 0.5, 0.5, 1}, 2}, {}},
                         {{.node = 1,
                           .problem = Problem::kGain,
                           .since = 3,
                           .gain = 2,
                           .shift = {5, 1LL << 40, true}}},
                         1LL << 40,
                         200,
                         true};
  HealthFit loaded;
  ASSERT_TRUE(Archive::Load(Archive::Save(fit), 2, loaded));
  EXPECT_EQ(loaded.fault_spans, fit.fault_spans);
  EXPECT_EQ(Archive::Save(loaded), Archive::Save(fit));
  EXPECT_FALSE(Archive::Load(Archive::Save(fit), 1, loaded));
}

}  // namespace
}  // namespace stdgmrf
