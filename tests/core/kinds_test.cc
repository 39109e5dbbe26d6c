// Small simulated networks of each kind that users bring, filled with the default options.

#include <functional>

#include "core/backend/cpu/cpu_backend.h"
#include "core/evaluate/baselines.h"
#include "core/evaluate/predictions.h"
#include "core/stats/quantiles.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

constexpr int kDay = 24;

// A smooth field that is mapped to some kind of reading. A tenth of those are hidden.
class Kind {
 public:
  // Of a step, a node, and the field there, which has a mean of 0 and an sd of about 1.
  using Map = std::function<double(int step, int node, double field)>;

  Kind(int nodes, int steps, const Map& map) : field(nodes, steps), hidden{steps, nodes} {
    for (int step = 0; step < steps; ++step) {
      for (int node = 0; node < nodes; ++node) {
        field.At(step, node) = map(step, node, (field.At(step, node) - 20) / 2.7);
        // The server puts an empty step before the first reading, for the initial state.
        if (step == 0) field.At(step, node) = kNoValue;
        hidden.cells.push_back(step > 0 && (step + 37 * node) % 101 < 10);
      }
    }
  }

  Kind& Fill(const ModelOptions& options = {}) {
    const auto backend = MakeCpuBackend();
    fit = Must(Train(*backend, *field.network, options, Without(hidden, field.readings)));
    predictions =
        Must(Predict(*backend, *field.network, options, fit, field.readings, hidden, nullptr));
    return *this;
  }

  Score ScoreWhere(const std::function<bool(const Prediction&)>& test) const {
    std::vector<Prediction> some;
    std::ranges::copy_if(predictions, std::back_inserter(some), test);
    EXPECT_GT(some.size(), 30);
    return ScoreOf(some);
  }

  double Rmse() const { return ScoreOf(predictions).rmse; }

  double RmseOverLinear() const {
    const Readings visible = Without(hidden, field.readings);
    const Baselines baselines(*field.network, visible);
    ScoreSum linear;
    for (const Prediction& prediction : predictions)
      linear.Add(baselines.Linear(static_cast<int>(prediction.step), prediction.sensor),
                 prediction.value);
    return Rmse() / linear.Mean().rmse;
  }

  void ExpectToHold(double most_coverage = 0.95) const {
    EXPECT_THAT(ScoreOf(predictions).coverage,
                testing::AllOf(testing::Gt(0.85), testing::Lt(most_coverage)));
    const Comparison comparison = fit.comparison.value_or(Comparison());
    EXPECT_GT(comparison.count, 100);
    EXPECT_FALSE(comparison.loses())
        << comparison.model << " against " << comparison.linear << " and " << comparison.neighbours;
  }

  SmoothField field;
  CellMask hidden;
  Fit fit;
  std::vector<Prediction> predictions;
};

double Unchanged(int, int, double field) { return field; }

Marginal Described(const Prediction& prediction) {
  return prediction.transform.Describe(prediction.estimate.mean, prediction.estimate.sd,
                                       CentralQuantile(0.9));
}

TEST(Kinds, SensorsMayEachHaveTheirOwnOffsetAndUnit) {
  const auto unit = [](int node) { return std::pow(10.0, node % 7 - 3); };
  Kind alike(16, 400, Unchanged);
  Kind wild(16, 400, [&](int, int node, double field) {
    return unit(node) * (field + 300 * std::sin(node));
  });
  ScoreSum mapped_back;
  for (const Prediction& prediction : wild.Fill().predictions)
    mapped_back.Add(Described(prediction).mean / unit(prediction.sensor),
                    prediction.value / unit(prediction.sensor));
  EXPECT_NEAR(mapped_back.Mean().rmse / alike.Fill().Rmse(), 1, 0.05);
  EXPECT_LT(wild.RmseOverLinear(), 0.5);
  wild.ExpectToHold();
}

// Each well has a slow course of its own, so a straight line is hard to beat.
TEST(Kinds, Wells) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> courses(12);
  Kind wells(12, 1000, [&](int, int node, double field) {
    return 300 + 120 * node + (courses[node] += 0.01 * field + 0.01 * normal(random));
  });
  EXPECT_LT(wells.Fill({.step_seconds = 86'400}).RmseOverLinear(), 0.95);
  wells.ExpectToHold();
}

TEST(Kinds, Rivers) {
  Kind rivers(14, 500,
              [](int, int node, double field) { return (5 + node * node) * std::exp(field); });
  EXPECT_LT(rivers.Fill({.step_seconds = 86'400}).RmseOverLinear(), 0.4);
  EXPECT_EQ(rivers.fit.encoding.transform.kind, TransformKind::kLog);
  rivers.ExpectToHold();
}

// Each street has its own rush hour, on five days of the week.
TEST(Kinds, CountsWithAWeeklyRhythm) {
  std::mt19937 random(1);
  const auto rate = [](int64_t step, int node) {
    const bool rush = step / kDay % 7 < 5 && step % kDay == 7 + node % 4;
    return (1 + node) * (step % kDay < 6 ? 0.01 : rush ? 10 : 1);
  };
  Kind streets(10, 6 * 7 * kDay, [&](int step, int node, double) {
    return std::poisson_distribution<int>(rate(step, node))(random);
  });
  ScoreSum best;
  for (const Prediction& prediction : streets.Fill().predictions)
    best.Add(rate(prediction.step, prediction.sensor), prediction.value);
  EXPECT_LT(streets.Rmse(), 1.15 * best.Mean().rmse) << "that of the true rates";
  EXPECT_LT(streets.RmseOverLinear(), 0.35);
  streets.ExpectToHold();
}

TEST(Kinds, ASpreadThatFollowsTheClock) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto by_day = [](int64_t step) { return step % kDay >= 12; };
  Kind roads(10, 30 * kDay,
             [&](int step, int, double) { return (by_day(step) ? 3 : 1) * normal(random); });
  // With all of them out together, no neighbour shows how rough the hour is.
  for (size_t cell = 0; cell < roads.hidden.cells.size(); ++cell)
    roads.hidden.cells[cell] = cell / 10 / kDay % 10 == 5;
  roads.Fill();
  EXPECT_NEAR(
      roads.ScoreWhere([&](const Prediction& prediction) { return by_day(prediction.step); })
          .coverage,
      0.9, 0.06);
  EXPECT_NEAR(
      roads.ScoreWhere([&](const Prediction& prediction) { return !by_day(prediction.step); })
          .coverage,
      0.92, 0.07);
}

TEST(Kinds, SunshineIsZeroAtNightEvenWhenAllSensorsAreOut) {
  const auto sun = [](int64_t step) {
    return std::max(0.0, 1000 * std::sin((static_cast<double>(step) - 6.5) * 2 * M_PI / kDay));
  };
  Kind panels(10, 20 * kDay,
              [&](int step, int, double field) { return sun(step) / (1 + std::exp(-1 - field)); });
  EXPECT_LT(panels.Fill().RmseOverLinear(), 0.2);
  panels.ExpectToHold(0.98);
  for (size_t cell = 0; cell < panels.hidden.cells.size(); ++cell)
    panels.hidden.cells[cell] = cell / 10 / kDay / 2 == 6;
  for (const Prediction& prediction : panels.Fill().predictions) {
    if (sun(prediction.step) > 0) continue;
    ASSERT_LT(Described(prediction).mean, 2) << "of 1,000 at noon";
    ASSERT_LT(Described(prediction).upper, 10);
    EXPECT_EQ(Described(prediction).lower, 0);
  }
}

TEST(Kinds, RainIsNearZeroOnADryDay) {
  Kind gauges(16, 700,
              [](int, int, double field) { return 10 * std::pow(std::max(field - 0.5, 0.0), 2); });
  EXPECT_LT(gauges.Fill({.step_seconds = 86'400}).RmseOverLinear(), 0.5);
  gauges.ExpectToHold(0.98);
  std::vector<double> means;
  std::vector<double> uppers;
  for (const Prediction& prediction : gauges.predictions) {
    const std::span day(&gauges.field.At(static_cast<int>(prediction.step), 0), 16);
    if (std::ranges::max(day) > 0) continue;
    means.push_back(Described(prediction).mean);
    uppers.push_back(Described(prediction).upper);
  }
  EXPECT_LT(Quantile(means, 0.95), 0.1) << "a wet day has about 7";
  EXPECT_LT(Quantile(uppers, 0.95), 0.4);
}

TEST(Kinds, AWeekdayThatIsNeverRead) {
  Kind lone(1, 200,
            [](int step, int, double field) { return std::sin(step / 9.0) + 0.02 * field; });
  for (int step = 0; step < 200; ++step) lone.hidden.cells[step] = step % 7 == 3;
  EXPECT_LT(lone.Fill({.step_seconds = 86'400}).RmseOverLinear(), 1.5);
}

TEST(Kinds, NeighboursComeFromTheReadingsWithoutPositions) {
  Kind placed(20, 400, Unchanged);
  Kind unplaced(20, 400, Unchanged);
  unplaced.field.network = std::make_unique<Network>(GraphFromEdges(20, {}, {}));
  EXPECT_LT(unplaced.Fill().Rmse(), 1.1 * placed.Fill().Rmse());
  unplaced.ExpectToHold();
}

TEST(Kinds, NeighboursComeFromTheReadingsWhereTheEdgesMislead) {
  Kind ring(20, 400, Unchanged);
  std::vector<Edge> edges(20);
  for (int node = 0; node < 20; ++node) edges[node] = {node, (node + 1) % 20};
  ring.field.network = std::make_unique<Network>(GraphFromEdges(20, edges, {}));
  // The experts would find those neighbours too.
  const double fixed = ring.Fill({.fixed_graph = true, .without = {"experts"}}).Rmse();
  EXPECT_TRUE(ring.fit.encoding.graph_changes.empty());
  EXPECT_LT(ring.Fill({.without = {"experts"}}).Rmse(), 0.7 * fixed);
}

// Half of the sensors share a second signal, which their positions do not show.
TEST(Kinds, OverFourHundredNodesStillLearnWhichNeighboursMatter) {
  const auto rmse = [](int nodes) {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    std::vector<double> second(100);
    for (double& value : second) value = 0.5 * normal(random);
    return Kind(nodes, 100,
                [&](int step, int node, double field) { return field + node % 2 * second[step]; })
        .Fill({.fixed_graph = true, .iterations = 100})
        .Rmse();
  };
  EXPECT_LT(rmse(440), 1.05 * rmse(380));
}

TEST(Kinds, TheSeedHardlyMatters) {
  Kind kind(16, 300, Unchanged);
  std::vector<double> errors;
  for (uint32_t seed = 0; seed < 5; ++seed) errors.push_back(kind.Fill({.seed = seed}).Rmse());
  EXPECT_LT(std::ranges::max(errors), 1.03 * std::ranges::min(errors));
}

}  // namespace
}  // namespace stdgmrf
