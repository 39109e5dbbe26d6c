// A caller's mistake ends the process, in release builds too, before it can give wrong numbers.

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/chain.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

TEST(ShapeChecksDeathTest, NameTheBrokenCondition) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  SmoothField field(4, 10);
  const auto backend = MakeCpuBackend();
  EXPECT_DEATH(Train(*backend, *field.network, {}, Readings(0, 10, 5)).IgnoreError(),
               "sensors == expected_sensors");
  field.readings.covariates["wind"] = {1, 2, 3};
  EXPECT_DEATH(SolvePosterior(*backend, *field.network, {}, {}, field.readings).IgnoreError(),
               "table.size");
  EXPECT_DEATH(GraphFromEdges(2, {{0, 2}}, {}), "edge.target");
  EXPECT_DEATH(Buffer<int>(*backend, 3).Upload(std::vector<int>(4)), "values.size");
}

}  // namespace
}  // namespace stdgmrf
