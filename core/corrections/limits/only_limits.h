// Keeps the band honest for a sensor that has given only limits, such as "<5".
//
// Any steady value under the limit explains such readings perfectly, so training settles on one,
// and is sure of it. Such a sensor's scale is that of values anywhere within the limit's own size
// of it. Its sd stays at least that scale, wherever no value has been read within kNearbySteps.

#pragma once

#include <vector>

#include "core/corrections/correction.h"

namespace stdgmrf {

class OnlyLimits final : public Correction {
 public:
  static constexpr std::string_view kName = "only_limits";

  absl::Status Fit(const TrainingRecord& record) override;
  void Apply(const SolvedModel& model, Estimates& estimates) const override;
  void Transfer(Archive& archive) override {
    archive.Numbers("nodes", nodes_, {0, archive.nodes() - 1.0});
  }

 private:
  std::vector<int> nodes_;
};

}  // namespace stdgmrf
