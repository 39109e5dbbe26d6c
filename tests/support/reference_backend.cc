#include "tests/support/reference_backend.h"

#include <array>
#include <cstdlib>
#include <cstring>

namespace stdgmrf {
namespace {

template <class Body>
void RunSerially(const Body& body, const Stage& stage) {
  std::array<double, kLanes> sums = {};
  for (int i = 0; i < stage.steps.size(); ++i) {
    const int step =
        Body::kOrder == StepOrder::kDescending ? stage.steps.end - 1 - i : stage.steps.begin + i;
    for (int row = 0; row < stage.rows; ++row) {
      for (int lane = 0; lane < (Body::kPerLane ? kLanes : 1); ++lane) {
        if constexpr (Body::kReduces && !Body::kPerLane) {
          const ScalarCell::Pack terms = body.template Run<OneLane>({step, row, 0, step});
          for (int sum = 0; sum < kLanes; ++sum) sums[sum] += terms.lanes[sum];
        } else if constexpr (Body::kReduces) {
          sums[lane] += body.template Run<OneLane>({step, row, lane, step});
        } else {
          body.template Run<OneLane>({step, row, lane, step});
        }
      }
    }
  }
  if constexpr (Body::kReduces) std::copy_n(sums.begin(), stage.sum_count(), body.sums);
}

class ReferenceBackend final : public Backend {
 public:
  std::string name() const override { return "reference"; }
  absl::Status status() const override { return absl::OkStatus(); }
  void* Allocate(size_t bytes) override { return std::calloc(bytes, 1); }
  void Free(void* memory) override { std::free(memory); }
  void Zero(void* memory, size_t bytes) override { std::memset(memory, 0, bytes); }
  void Copy(const void* from, void* to, size_t bytes) override { std::memcpy(to, from, bytes); }
  void Upload(const void* from, void* to, size_t bytes) override { Copy(from, to, bytes); }
  void Download(const void* from, void* to, size_t bytes) override { Copy(from, to, bytes); }
  int ScratchSlots(int steps) const override { return steps; }

  void Run(const Program& program) override {
    for (const Pass& pass : program.passes()) {
      for (const Stage& stage : pass.stages) {
        std::visit([&](const auto& body) { RunSerially(body, stage); }, stage.kernel);
      }
    }
  }
};

}  // namespace

std::unique_ptr<Backend> MakeReferenceBackend() { return std::make_unique<ReferenceBackend>(); }

}  // namespace stdgmrf
