// Several quantities, ranges, directions and inequalities, through the service.

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

using absl::StatusCode;
using testing::HasSubstr;

// The wave of WaveRows, as scale · wave + offset.
std::vector<v1::Observation> RowsOf(const std::string& quantity, int hours, double scale,
                                    double offset) {
  std::vector<v1::Observation> rows = WaveRows(0, hours);
  for (v1::Observation& row : rows) {
    row.set_quantity(quantity);
    row.set_value(scale * row.value() + offset);
  }
  return rows;
}

v1::Observation With(v1::Observation row, const std::string& fields) {
  row.MergeFrom(FromText<v1::Observation>(fields));
  return row;
}

class QuantitiesTest : public ServiceTest {
 protected:
  absl::StatusOr<v1::Model> Update(const std::string& quantity) {
    return client_.UpdateModel(
        FromText<v1::UpdateModelRequest>("model { name: 'models/m' quantities {" + quantity +
                                         "} } update_mask { paths: 'quantities' }"));
  }
  v1::Estimate At(int hour, const std::string& fields = "") {
    const std::string time = "{ seconds: " + std::to_string(hour * kHour) + " } ";
    return Must(Query("sensors: 'a' first_time " + time + "last_time " + time + fields))
        .estimates.at(0);
  }
};

TEST_F(QuantitiesTest, EveryQuestionTakesAQuantityAndMeansTheFirstWithoutOne) {
  CreateWithWave(60);
  EXPECT_EQ(Write(RowsOf("heat", 60, 10, 500)).replaced_count(), 0);
  EXPECT_EQ(Status().reading_count(), 360);
  EXPECT_NEAR(At(30).mean(), Wave(30), 0.3);
  EXPECT_EQ(At(30).quantity(), "");
  EXPECT_NEAR(At(30, "quantity: 'heat'").mean(), 10 * Wave(30) + 500, 3);
  const Answer all = Must(Query("quantity: 'all'"));
  ASSERT_EQ(all.estimates.size(), 360);
  EXPECT_EQ(all.estimates[1].sensor() + all.estimates[1].quantity(), "aheat");
  EXPECT_EQ(all.estimates[2].sensor() + all.estimates[2].quantity(), "bvalue");

  EXPECT_GT(Must(Query("quantity: 'heat' horizon_steps: 2")).estimates.at(0).mean(), 500);
  const Answer places = Must(Query("quantity: 'all' places { id: 'p' point { x: 0.3 y: 0.3 } }"));
  EXPECT_NEAR(places.estimates.at(61).mean(), 10 * Wave(30) + 500, 3);
  const auto averages = Must(AskAverages(client_, "quantity: 'all'"));
  ASSERT_EQ(averages.size(), 2);
  EXPECT_NEAR(averages[1].mean(), 10 * averages[0].mean() + 500, 0.5);
  const auto samples = Must(AskSamples(client_, "quantity: 'heat' count: 1"));
  EXPECT_NEAR(samples.at(90).value(), 10 * Wave(30) + 500, 5);
  EXPECT_FALSE(Must(client_.GetQuantityStencil("m", "a", "heat")).weights().empty());
  const auto watch = FromText<v1::WatchPosteriorRequest>("model: 'models/m' quantity: 'heat'");
  const absl::Status watched = client_.WatchPosterior(watch, [](const auto& update) {
    return absl::AbortedError(update.part().estimates(0).quantity());
  });
  EXPECT_EQ(watched.message(), "heat");
  const auto evaluate = FromText<v1::EvaluateModelRequest>("name: 'models/m' quantity: 'heat'");
  const auto ignore = [](const auto&) { return absl::OkStatus(); };
  EXPECT_GT(Must(client_.EvaluateQuestions(evaluate, ignore)).linear().rmse(), 1);
  EXPECT_TRUE(Fails(Query("quantity: 'cold'"), StatusCode::kNotFound, R"(has "value", "heat")"));

  Write({With(Reading("a", 59 * kHour, -999), "quantity: 'heat'")});
  EXPECT_EQ(At(59, "quantity: 'heat'").fault(), v1::FAULT_OUT_OF_RANGE);
  EXPECT_EQ(At(59).fault(), v1::FAULT_UNSPECIFIED);
  EXPECT_EQ(Status().window().quantities(1).flagged_count(), 1);
  EXPECT_EQ(Status().window().flagged_count(), 0);
}

TEST_F(QuantitiesTest, ANewQuantityIsTrainedUnaskedAndServesNewSensors) {
  CreateWithWave(60);
  Must(Query());
  Write(RowsOf("heat", 40, 10, 500));
  EXPECT_TRUE(Fails(Query("quantity: 'heat'"), StatusCode::kFailedPrecondition, "train again"));
  EXPECT_THAT(Must(Query("quantity: 'all'")).parts[0].notes(0), HasSubstr("is left out"));
  Pass(3);
  EXPECT_EQ(Status().serving().quantities_size(), 2);
  Must(client_.UpdateSensors(FromText<v1::UpdateSensorsRequest>(
      "model: 'models/m' add { id: 'd' point { x: 0.5 y: 0.5 } }")));
  EXPECT_NEAR(Must(Query("quantity: 'heat' sensors: 'd'")).estimates.at(30).mean(),
              10 * Wave(30) + 500, 5);
}

TEST_F(QuantitiesTest, TheFirstQuantityTakesANameOnlyWhereThatIsSafe) {
  Must(client_.CreateModel("m", Triangle()));
  Write(RowsOf("heat", 30, 1, 0));
  EXPECT_TRUE(Fails(Query(), StatusCode::kFailedPrecondition, "such as \"heat\""));
  EXPECT_NEAR(At(9, "quantity: 'heat'").mean(), Wave(9), 0.3);

  Must(client_.CreateModel("n", Triangle()));
  auto batch =
      Batch({With(Reading("a", 0, 1), "quantity: 'x'"), With(Reading("a", 0, 2), "quantity: 'y'")});
  batch.set_model("models/n");
  batch.set_names_first_quantity(true);
  EXPECT_EQ(Must(client_.WriteObservations(batch)).accepted_count(), 2);
  EXPECT_EQ(Must(client_.GetModel("n")).quantities(0).name(), "x");
  EXPECT_EQ(Must(client_.GetModel("n")).quantities_size(), 2);
}

TEST_F(QuantitiesTest, BadQuantitiesAndRowsAreRefused) {
  for (const auto& [fields, words] : std::vector<std::pair<std::string, std::string>>{
           {"name: 'all'", "cannot be named"},
           {"low: 3 high: 3", "low must lie below high"},
           {"high: nan", "low must lie below high"},
           {"circular_period: 0", "must be positive"},
           {"circular_period: 360 low: 0", "takes no range"},
           {"high: 0 transform: TRANSFORM_LOG", "never positive"},
           {"name: 'a' } quantities { name: 'a'", "two quantities"},
           {"name: 'a' } quantities {", "1 to 64 bytes"}})
    EXPECT_TRUE(
        IsInvalid(client_.CreateModel("m", Triangle("quantities {" + fields + "}")), words));
  CreateWithWave(5, "quantities { } quantities { name: 'wind' circular_period: 360 }");
  EXPECT_TRUE(Fails(Update("name: 'wind'"), StatusCode::kFailedPrecondition, "cannot change"));
  EXPECT_EQ(Must(Update("name: 'value' unit: 'K'")).quantities(0).unit(), "K");

  std::vector<v1::Observation> rows = {
      With(Reading("a", 0, 1), "quantity: 'wind' relation: RELATION_BELOW"),
      With(Reading("a", 0, 1), "covariate: 'c' relation: RELATION_BELOW"),
      With(Reading("a", 0, 1), "covariate: 'c' quantity: 'q'"),
      With(Reading("z", 0, 1), "quantity: 'left-behind'")};
  for (int i = 0; i < 15; ++i)
    rows.push_back(With(Reading("a", 0, 1), "quantity: 'q" + std::to_string(i) + "'"));
  const v1::WriteObservationsResponse response = Write(rows);
  ASSERT_EQ(response.rejected_count(), 5);
  EXPECT_THAT(response.rejections(0).message(), HasSubstr("a direction cannot be an inequality"));
  EXPECT_THAT(response.rejections(4).message(), HasSubstr("\"q14\" is one too many"));
  EXPECT_EQ(Must(client_.GetModel("m")).quantities(2).name(), "q0");
  EXPECT_TRUE(Status().covariates().empty());
}

TEST_F(QuantitiesTest, NothingLeavesARange) {
  Must(client_.CreateModel("m", Triangle("quantities { low: 8 high: 12 }")));
  std::vector<v1::Observation> rows = WaveRows(0, 100);
  for (v1::Observation& row : rows) row.set_value(std::clamp(row.value(), 8.0, 12.1));
  std::erase_if(rows, [](const auto& row) { return row.time().seconds() / kHour % 11 == 8; });
  Write(rows);
  for (const char* question : {"limit: 12", "horizon_steps: 30", "grid { columns: 2 rows: 2 }"}) {
    for (const v1::Estimate& row :
         Must(Query(std::string(question) + " with_noise: true level: 0.999")).estimates) {
      ASSERT_TRUE(row.lower() >= 8 && row.upper() <= 12 && row.mean() >= 8 && row.mean() <= 12);
      ASSERT_EQ(row.exceedance(), 0);
      ASSERT_EQ(row.fault(), v1::FAULT_UNSPECIFIED);
    }
  }
  for (const auto& row : Must(AskSamples(client_, "count: 20")))
    ASSERT_TRUE(row.value() >= 8 && row.value() <= 12);
  for (const auto& row : Must(AskAverages(client_, "period { seconds: 7200 } level: 0.999")))
    ASSERT_TRUE(row.lower() >= 8 && row.upper() <= 12);
  // The wave peaks at 13 there, so a gap between readings at the bound is at it too.
  EXPECT_EQ(At(8).median(), 12);
  EXPECT_EQ(At(7).observed(), 12.1);
}

TEST_F(QuantitiesTest, ADirectionCrossesNorth) {
  Must(client_.CreateModel("m", Triangle("quantities { circular_period: 360 }")));
  std::vector<v1::Observation> rows = RowsOf("", 95, 10, 260);
  for (v1::Observation& row : rows) row.set_value(std::fmod(row.value(), 360));
  std::erase_if(rows, [](const auto& row) { return row.time().seconds() == 47 * kHour; });
  rows.insert(rows.end(), {Reading("a", 16 * kHour + 1, 3), Reading("a", 16 * kHour + 2, 999),
                           Reading("a", 60 * kHour, 999)});
  Write(rows);
  const auto from_north = [](double value) { return std::abs(std::remainder(value, 360)); };
  const v1::Estimate gap = At(47);
  EXPECT_LT(from_north(gap.mean()), 3);
  EXPECT_TRUE(gap.lower() < gap.mean() && gap.mean() < gap.upper() && gap.sd() < 5);
  EXPECT_LT(from_north(At(16).observed()), 3);
  EXPECT_EQ(At(16).screened_count(), 1);
  EXPECT_EQ(At(60).fault(), v1::FAULT_OUT_OF_RANGE);
  const v1::AverageEstimate average = Must(AskAverages(client_, "")).at(0);
  EXPECT_LT(from_north(average.mean()), 2);
  EXPECT_TRUE(average.sd() > 0 && average.sd() < 2);
  const Answer place = Must(Query("places { id: 'p' point { x: 0.3 y: 0.3 } }"));
  EXPECT_LT(from_north(place.estimates.at(47).mean()), 3);

  double squares = 0;
  const auto samples = Must(AskSamples(
      client_,
      "sensors: 'a' count: 300 first_time { seconds: 169200 } last_time { seconds: 169200 }"));
  for (const auto& row : samples) {
    ASSERT_TRUE(row.value() >= 0 && row.value() < 360);
    squares += std::pow(from_north(row.value() - gap.mean()), 2) / 300;
  }
  EXPECT_NEAR(std::sqrt(squares) / gap.sd(), 1, 0.15);
  EXPECT_TRUE(IsInvalid(Query("limit: 90"), "is a direction"));

  Must(SetWindow(client_, 30));
  const v1::AverageEstimate joined = Must(AskAverages(client_, "first_time {}")).at(0);
  EXPECT_LT(from_north(joined.mean() - average.mean()), 0.2 * average.sd());
  EXPECT_NEAR(joined.sd(), average.sd(), 0.2 * average.sd());
}

TEST_F(QuantitiesTest, AnInequalityIsStoredShownAndKept) {
  CreateWithWave(60);
  const auto below = [](int64_t seconds, double limit) {
    return With(Reading("a", seconds, limit), "relation: RELATION_BELOW");
  };
  // The wave is near 7 at these hours.
  Write({Reading("a", 23 * kHour, 9)});
  EXPECT_EQ(Write({below(23 * kHour, 9)}).replaced_count(), 1);
  Write({below(24 * kHour, 6.9), below(25 * kHour + 1, 9), below(25 * kHour + 2, 9),
         below(26 * kHour + 1, 7.4)});
  EXPECT_EQ(At(23).relation(), v1::RELATION_BELOW);
  EXPECT_EQ(At(23).observed(), 9);
  EXPECT_NEAR(At(23).mean(), Wave(23), 0.3);
  EXPECT_LE(At(24, "level: 0.999").upper(), 6.9);
  EXPECT_EQ(At(25).relation(), v1::RELATION_BELOW) << "most of its step's readings are";
  EXPECT_EQ(At(26).relation(), v1::RELATION_UNSPECIFIED);
  Write({With(Reading("a", 24 * kHour, 5), "relation: RELATION_ABOVE")});
  EXPECT_NEAR(At(24).mean(), Wave(24), 0.3);
}

TEST_F(QuantitiesTest, RetentionCoversEveryQuantity) {
  CreateWithWave(40, "retention { seconds: 36000 } retrain_interval {}");
  Write(RowsOf("heat", 50, 1, 0));
  Pass(100 * kHour);
  EXPECT_EQ(Status().reading_count(), 3 * (1 + 11));
  EXPECT_EQ(Status().first_reading_time().seconds(), 39 * kHour);
}

}  // namespace
}  // namespace stdgmrf
