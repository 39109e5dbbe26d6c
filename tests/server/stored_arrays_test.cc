#include "server/data/stored_arrays.h"

#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include "core/corrections/places/kriging_blend.h"
#include "core/infer/fit.h"
#include "core/screen/health/health_check.h"
#include "stdgmrf/storage/v1/storage.pb.h"

namespace stdgmrf {
namespace {

template <class Message>
NamedArrays ArraysOfText(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message));
  return ReadArrays(message);
}

TEST(StoredArrays, KeepEveryDigit) {
  const NamedArrays arrays = {
      {"floats", {0.5, -3}}, {"doubles", {0.1, 1e300, HUGE_VAL}}, {"steps", {(1LL << 40) + 1}}};
  storage::v1::StoredArrays stored;
  WriteArrays(arrays, stored);
  EXPECT_EQ(ReadArrays(stored), arrays);
  EXPECT_EQ(stored.arrays(1).floats_size(), 2);
}

// The fixtures of format 2 have the fields that these two lack.
TEST(StoredArrays, ComeFromTheSiteFeaturesAndRestRatesOfFormat2) {
  ChainFit chain;
  ASSERT_TRUE(Archive::Load(ArraysOfText<storage::v1::StoredCorrections>(R"(
      reach: 100 low: -2 high: 3 spike_residual: 8 network_rules { unit: 1 spike_height: inf }
      rest_rates { value: 0 rate: 0.9 } line_prior { residual_share: 0.5 persistence: 10 }
      variogram { spacing: 1 power: 1 nugget: 0.1 } place_variogram { spacing: 2 power: 1 nugget: 0.1 }
      drift_features { name: "höhe" ridge: 0.25 } drift_features { name: "slope" ridge: 1 })"),
                            2, chain));
  EXPECT_THAT(chain.screen.suspects.rest_rate, testing::ElementsAre(testing::Pair(0, 0.9)));
  const BlendFit& places = chain.corrections.Get<KrigingBlend>().fit();
  EXPECT_EQ(places.place_variogram.spacing, 2);
  EXPECT_THAT(places.drift.features, testing::ElementsAre(testing::FieldsAre("höhe", 0.25),
                                                          testing::FieldsAre("slope", 1)));
}

TEST(StoredArrays, ComeFromTheHealthProblemsOfFormat2) {
  HealthFit health;
  ASSERT_TRUE(Archive::Load(ArraysOfText<storage::v1::StoredHealth>(R"(
      last_step: 900 steps: 300
      episodes { node: 1 problem: 3 since: 600 ongoing: true gain: 1 low: -inf high: inf first: 700 last: 900
                 open: true shift_offset: 4 shift_gain: 1 shift_dead: true })"),
                            2, health));
  const FaultSpan expected = {
      .node = 1,
      .problem = Problem::kDead,
      .since = 600,
      .ongoing = true,
      .low = -HUGE_VAL,
      .high = HUGE_VAL,
      .shift = {.first = 700, .last = 900, .open = true, .offset = 4, .holds = true}};
  EXPECT_THAT(health.fault_spans, testing::ElementsAre(expected));
}

}  // namespace
}  // namespace stdgmrf
