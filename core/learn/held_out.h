// Hides blocks of the visible readings during training, and judges parameters by how well they
// restore them.

#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/score.h"
#include "core/solve/posterior.h"

namespace stdgmrf {

struct Calibration {
  // What every sd must be multiplied by for 90% intervals to hold 90% of unseen readings.
  double sd_factor = 1;
  Score score;  // With that factor.
};

class HeldOutBlocks {
 public:
  // Removes the hidden readings from `inputs`. Of a long history, only some stretches lose any.
  HeldOutBlocks(Backend& backend, const Architecture& architecture, const ModelOptions& options,
                Inputs& inputs, StopRequest stop);

  size_t size() const { return size_; }
  // The geometric mean of the RMSE and the MAE, standardised.
  absl::StatusOr<double> Error(std::span<const double> parameters);
  absl::StatusOr<Calibration> Calibrate(std::span<const double> parameters,
                                        const ValueTransform& transform);

 private:
  struct Hidden {
    int step;
    int node;
    CellReading reading;
  };
  struct Stretch {
    Evidence evidence;
    FieldBuffer solution;
    std::vector<Hidden> hidden;
    int begin;  // Its first step, within the inputs.
  };
  struct Prediction {
    Gaussian estimate;
    double value;
  };

  // In order of time.
  absl::StatusOr<std::vector<Prediction>> Predict(std::span<const double> parameters, int samples,
                                                  const CgOptions& options);

  const Architecture& architecture_;
  uint32_t seed_;
  StopRequest stop_;
  std::unique_ptr<Smoother> solver_;
  std::vector<Stretch> stretches_;
  std::vector<double> volatility_;
  size_t size_ = 0;
};

}  // namespace stdgmrf
