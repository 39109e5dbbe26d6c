// Makes an estimate follow a reading that lies far from it, once the screen has believed that
// reading.
//
// Gaussian noise splits every surprise between the truth and the sensor in a fixed ratio. So the
// posterior takes a cloudburst for half noise, and is sure of a value that nobody measured. But the
// screen has already dropped what the sensor got wrong, so a large surprise that is left is real.
// With z the reading's distance from the estimate of what its sensor would read, in sd,
//
//   estimate += clamp(z / 3 - 1, 0, 1) · (reading - estimate)
//
// No reading that counts then lies much over 3 sd from its own estimate. A reading that states its
// own sd is believed only that far, so it pulls nothing. Likewise, a sensor that is known to hold
// one value is estimated at exactly that.

#pragma once

#include "core/corrections/correction.h"

namespace stdgmrf {

class Outliers final : public Correction {
 public:
  static constexpr std::string_view kName = "outliers";

  absl::Status Fit(const TrainingRecord& record) override;
  void Apply(const SolvedModel& model, Estimates& estimates) const override;
  void Transfer(Archive& archive) override { archive.Number("active", active_, kShare); }

 private:
  bool active_ = false;
};

}  // namespace stdgmrf
