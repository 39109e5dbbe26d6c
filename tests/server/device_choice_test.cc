// Which of the service's jobs `--device auto` sends to a GPU.

#include "tests/server/service_fixture.h"
#include "tests/support/emulated_device.h"

namespace stdgmrf {
namespace {

// A device that passes its check, and is then full. So each job that it gets counts as a failover,
// and nothing large has to be emulated.
ComputeOptions WithAFullDevice() {
  const auto opened = std::make_shared<EmulatedDevice*>();
  return {.open_device =
              [opened] {
                auto device = std::make_unique<EmulatedDevice>();
                *opened = device.get();
                return device;
              },
          .calibrate =
              [opened](Backend&, Backend&) {
                (*opened)->used_bytes += (*opened)->total_bytes;
                return IterationCosts{.cpu_per_cell = 1};
              }};
}

class DeviceChoiceTest : public ServiceTest {
 protected:
  DeviceChoiceTest() : ServiceTest(WithAFullDevice(), Registry::kDefaultMostModels) {}
};

TEST_F(DeviceChoiceTest, JointSamplesOfManyCellsGoToTheDevice) {
  constexpr int kSteps = kFewestCellsForGpu / 3 + 1;
  CreateWithWave(60, "options { always_iterate: true plain: true }");
  Must(client_.TrainModel("m"));
  Must(SetWindow(client_, kSteps));
  for (int hour = 60; hour < kSteps; hour += 3000) Write(WaveRows(hour, 3000));
  Must(Query("sensors: 'a'"));
  const int64_t before = compute_->failovers();
  Must(AskSamples(client_, "sensors: 'a' count: 1 horizon_steps: 1"));
  EXPECT_EQ(compute_->failovers(), before);
  Must(AskSamples(client_, "sensors: 'a' count: 16"));
  EXPECT_EQ(compute_->failovers(), before + 2);
}

}  // namespace
}  // namespace stdgmrf
