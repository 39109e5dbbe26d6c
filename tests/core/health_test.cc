// Finding sensors that keep disagreeing with the others, and keeping them from the others.

#include <Eigen/Dense>
#include <functional>

#include "core/backend/cpu/cpu_backend.h"
#include "core/screen/health/health_check.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

TEST(PeerModel, MatchesTheDenseConditionalOfTheSampleMoments) {
  constexpr int kSteps = 400;
  std::mt19937 random(3);
  std::normal_distribution<double> normal;
  const auto draw = [&] { return normal(random); };
  const Eigen::MatrixXd x =
      Eigen::MatrixXd::NullaryExpr(kSteps, 4, draw) * Eigen::MatrixXd::NullaryExpr(4, 4, draw) +
      Eigen::MatrixXd::Ones(kSteps, 4);
  NodeSeries series;
  for (int node = 0; node < 4; ++node) series.emplace_back(x.col(node).begin(), x.col(node).end());
  const PeerModel model = FitPeerModel(series[0], series, {1, 2, 3});
  const Eigen::VectorXd mean = x.colwise().mean();
  const Eigen::MatrixXd centred = x.rowwise() - mean.transpose();
  Eigen::MatrixXd scale = centred.transpose() * centred / kSteps;
  scale.diagonal() *= 1 + 1.0 / kSteps;

  series[2][7] = NAN;
  const std::vector<Gaussian> predicted = model.Predict(series);
  for (const int step : {6, 7, 8}) {
    const std::vector<int> given = step == 7 ? std::vector{1, 3} : std::vector{1, 2, 3};
    const Eigen::MatrixXd precision = scale(given, given).inverse();
    const Eigen::VectorXd departure = centred(step, given);
    const Eigen::VectorXd shared = scale(given, 0);
    const double widening =
        (8 + departure.dot(precision * departure)) / (8 + static_cast<double>(given.size()));
    EXPECT_NEAR(predicted[step].mean, mean[0] + shared.dot(precision * departure), 1e-3);
    EXPECT_NEAR(predicted[step].sd,
                std::sqrt((scale(0, 0) - shared.dot(precision * shared)) * std::max(widening, 1.0)),
                1e-3);
  }

  // With a tenth of each peer's values gone, the moments stay near those of the whole sample.
  for (int step = 0; step < kSteps; ++step) {
    if (step % 10 < 3) series[1 + step % 10][step] = NAN;
  }
  const PeerModel gappy = FitPeerModel(series[0], series, {1, 2, 3});
  const Eigen::Map<const Eigen::Matrix4d> found(gappy.covariance.data());
  EXPECT_LT((found - scale).norm(), 0.05 * scale.norm());
  EXPECT_TRUE(FitPeerModel(series[0], series, {1}).empty());
}

class HealthTest : public testing::Test {
 protected:
  static constexpr int kSteps = 700;
  static constexpr int kOnset = 500;
  static constexpr int kNode = 3;

  void Spoil(int first, int end, const std::function<double(double value, int elapsed)>& fault) {
    for (int step = first; step < end; ++step)
      field_.At(step, kNode) = fault(field_.At(step, kNode), step - first);
  }

  // As a server does, but for the model itself.
  void Learn(int first, int end, const std::vector<FaultSpan>& known = {}) {
    const Readings window = field_.readings.Stretch(first, end - first);
    const auto [found, healthy] = ScreenForTraining(*field_.network, {}, window, known);
    encoding_ = Must(ChooseEncoding(*field_.network, {}, healthy));
    health_ = FitHealth(*field_.network, encoding_, window, found);
  }

  std::vector<FaultSpan> Check(int end) {
    const auto first = static_cast<int>(health_.CheckFrom());
    return CheckHealth(*field_.network, encoding_, health_,
                       field_.readings.Stretch(first, end - first));
  }

  // The spoiled sensor's. Another's site may stray for a while, but that must change no estimate.
  std::vector<FaultSpan> Spoiled(int end) {
    std::vector<FaultSpan> all = Check(end);
    std::erase_if(all, [](const FaultSpan& span) {
      if (span.node == kNode) return false;
      EXPECT_FALSE(span.gross || span.shift.holds || span.shift.offset != 0) << span.node;
      return true;
    });
    return all;
  }

  Screening Screened(std::vector<FaultSpan> spans) const {
    Readings readings = field_.readings;
    readings.fault_spans = std::move(spans);
    return Screen(*field_.network, {}, encoding_, {}, readings);
  }

  FaultSpan Ongoing(int end) {
    const std::vector<FaultSpan> all = Spoiled(end);
    if (all.empty() || !all.back().ongoing) throw std::runtime_error("nothing is reported");
    return all.back();
  }

  SmoothField field_{12, kSteps};
  Encoding encoding_;
  HealthFit health_;
};

TEST_F(HealthTest, ReportsFewSoundSensorsEvenAfterASpikeOrAChangeThatAllShare) {
  constexpr int kSeeds = 10;
  int64_t reported = 0;
  for (uint32_t seed = 1; seed <= kSeeds; ++seed) {
    field_ = SmoothField(12, kSteps, 0, seed);
    const auto raise_all = [&](double by) {
      for (double& value : std::span(field_.readings.value).subspan(field_.readings.Index(600, 0)))
        value += by;
    };
    Learn(0, kOnset);
    raise_all(4);
    field_.At(680, kNode) = 900;
    reported += std::ranges::count_if(Check(kSteps), &FaultSpan::ongoing);
    // Far beyond what training saw, more are reported, but none is left out.
    raise_all(11);
    EXPECT_EQ(std::ranges::count_if(Check(kSteps), &FaultSpan::gross), 0);
  }
  EXPECT_LE(reported, 12 * kSeeds / 20);
}

TEST_F(HealthTest, FindsAnOffsetAndItsEnd) {
  Spoil(kOnset, kOnset + 100, [](double value, int) { return value + 2; });
  Learn(0, kOnset);
  const FaultSpan found = Ongoing(kOnset + 48);
  EXPECT_EQ(found.problem, Problem::kOffset);
  EXPECT_NEAR(found.since, kOnset, 3);
  EXPECT_NEAR(found.offset, 2, 0.7);  // The site's own departures are part of it.
  EXPECT_FALSE(found.gross);
  const std::vector<FaultSpan> later = Spoiled(kSteps);
  ASSERT_EQ(later.size(), 1);
  EXPECT_FALSE(later[0].ongoing);
  EXPECT_NEAR(later[0].last(), kOnset + 99, 3);
}

TEST_F(HealthTest, AFaultSpanThatSoonPassesIsNoLongerCorrected) {
  Spoil(kOnset, kOnset + 50, [](double value, int) { return value + 6; });
  Learn(0, kOnset);
  EXPECT_GT(Ongoing(kOnset + 48).shift.offset, 0);
  EXPECT_EQ(Spoiled(kSteps).at(0).shift.offset, 0);
}

TEST_F(HealthTest, TellsADriftFromAGain) {
  const Readings sound = field_.readings;
  Learn(0, kOnset);
  Spoil(kOnset, kSteps, [](double value, int elapsed) { return value - 0.03 * elapsed; });
  EXPECT_EQ(Ongoing(kSteps).problem, Problem::kDrift);
  EXPECT_NEAR(Ongoing(kSteps).drift, -0.03, 0.005);
  field_.readings = sound;
  Spoil(kOnset, kSteps, [](double value, int) { return 1.4 * value; });
  EXPECT_EQ(Ongoing(kSteps).problem, Problem::kGain);
  EXPECT_NEAR(Ongoing(kSteps).gain, 1.4, 0.1);
}

TEST_F(HealthTest, AWrongUnitIsGrossWhereverItLiesInTheRecord) {
  const Readings sound = field_.readings;
  const auto fahrenheit = [](double value, int) { return 1.8 * value + 32; };
  const auto milli = [](double value, int) { return value / 1000; };
  for (const auto& [first, end] : {std::pair(0, 250), {300, 400}, {230, kSteps}, {650, kSteps}}) {
    for (const auto fault : {+fahrenheit, +milli}) {
      SCOPED_TRACE(testing::Message() << first << (fault == +milli ? " milli" : " fahrenheit"));
      field_.readings = sound;
      Spoil(first, end, fault);
      Learn(0, kSteps);
      std::vector<size_t> left_out;
      const std::vector<ReadingStatus> status = Screened(Check(kSteps)).status;
      for (size_t cell = 0; cell < status.size(); ++cell) {
        if (status[cell].fault == Fault::kMiscalibrated) left_out.push_back(cell);
      }
      ASSERT_EQ(left_out.size(), end - first);
      EXPECT_EQ(std::ranges::min(left_out), field_.readings.Index(first, kNode));
    }
  }
}

TEST_F(HealthTest, ADeadCounterIsReportedAndKeepsItsZeros) {
  for (double& value : field_.readings.value) value = std::max(std::round(10 * (value - 16)), 0.0);
  Spoil(kOnset, kSteps, [](double, int) { return 0; });
  Learn(0, kOnset);
  const FaultSpan found = Ongoing(kOnset + 48);
  EXPECT_EQ(found.problem, Problem::kDead);
  EXPECT_FALSE(found.gross);
  const auto [readings, status, suspects] = Screened({found});
  EXPECT_EQ(status[readings.Index(kOnset + 20, kNode)].correction, Problem::kDead);
  EXPECT_TRUE(std::isnan(readings.value[readings.Index(kOnset + 20, kNode)]));
  const ValueTransform transform =
      readings.shifts.Applied(encoding_.TransformAt(kOnset + 20, kNode), kOnset + 20, kNode);
  EXPECT_NEAR(transform.Inverse(1), 0, 1);
}

TEST_F(HealthTest, AFaultThatOutlastsTheWindowIsNotLearnedAsNormal) {
  const Readings sound = field_.readings;
  for (const bool dead : {false, true}) {
    field_.readings = sound;
    Spoil(220, kSteps, [&](double value, int) { return dead ? 3 : value + 3; });
    Learn(0, 200);
    for (int end = 250; end <= kSteps; end += 50) Learn(end - 200, end, Check(end));
    const FaultSpan found = Ongoing(kSteps);
    EXPECT_NEAR(found.since, 220, 3);
    EXPECT_EQ(found.problem == Problem::kDead, dead);
    if (!dead) {
      EXPECT_NEAR(found.offset, 3, 0.6);
    }
  }
}

TEST_F(HealthTest, AShiftedSensorKeepsItsReadingsAndDragsNoOther) {
  const auto backend = MakeCpuBackend({});
  const ModelOptions options = {.iterations = 60};
  const Fit fit =
      Must(Train(*backend, *field_.network, options, field_.readings.Stretch(0, kOnset)));
  encoding_ = fit.encoding;
  health_ = FitHealth(*field_.network, encoding_, field_.readings.Stretch(0, kOnset), {});
  const int dark = health_.nodes[kNode].peers[0];
  for (int step = kOnset; step < kSteps; ++step) field_.At(step, dark) = kNoValue;
  const auto means = [&](const Readings& readings, int node) {
    const Posterior posterior =
        Must(SolvePosterior(*backend, *field_.network, options, fit, readings));
    Eigen::VectorXd series(kSteps - kOnset);
    for (int i = 0; i < series.size(); ++i)
      series[i] = posterior.At(kOnset + i, node, false, 1).mean;
    return series;
  };
  const Readings sound = field_.readings;
  Spoil(kOnset, kSteps, [](double value, int) { return value + 4; });
  const double dragged = (means(field_.readings, dark) - means(sound, dark)).mean();
  field_.readings.fault_spans = Check(kSteps);
  EXPECT_GT(dragged, 0.5);
  EXPECT_LT(std::abs((means(field_.readings, dark) - means(sound, dark)).mean()), dragged / 8);
  EXPECT_NEAR((means(field_.readings, kNode) - means(sound, kNode)).mean(), 4, 0.1);
}

TEST(FaultSpan, KeepsItsShiftOnEitherSideOfACut) {
  const FaultSpan whole = {.ongoing = true, .shift = {10, 40, true, 1, 0.1}};
  const std::vector<FaultSpan> parts = whole.Outside(20, 29);
  ASSERT_EQ(parts.size(), 2);
  EXPECT_TRUE(parts[0].Covers(19) && !parts[0].Covers(20) && !parts[0].ongoing);
  EXPECT_TRUE(parts[1].Covers(99) && !parts[1].Covers(29) && parts[1].ongoing);
  const auto center_at_35 = [](const FaultSpan& span) {
    return SensorShifts{{{0, span.shift}}}.Applied({}, 35, 0).center;
  };
  EXPECT_DOUBLE_EQ(center_at_35(parts[1]), center_at_35(whole));
  EXPECT_TRUE(whole.Outside(0, 50).empty());
}

}  // namespace
}  // namespace stdgmrf
