// Hides blocks of the visible readings during training, and judges parameters by how well they
// restore them.

#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/posterior.h"

namespace stdgmrf {

struct Prediction {
  Gaussian estimate;  // Standardised, like the value.
  double value;
};

class HeldOutBlocks {
 public:
  // Removes the hidden readings from `inputs`. Of a long history, only some stretches lose any.
  HeldOutBlocks(Backend& backend, const Architecture& architecture, const ModelOptions& options,
                Inputs& inputs, uint32_t fold, StopRequest stop);

  size_t size() const { return hidden_.size(); }
  // The geometric mean of the RMSE and the MAE, standardised.
  absl::StatusOr<double> Error(std::span<const double> parameters);
  // In order of time.
  absl::StatusOr<std::vector<Prediction>> Predict(std::span<const double> parameters);
  // Whether these are all the steps, and solving them is cheap.
  bool is_brief() const { return stretches_.size() == 1 && solver_->exact(); }

 private:
  struct Hidden {
    int step;  // Of `joined_`.
    int node;
    CellReading reading;
  };
  struct Stretch {
    DeviceInputs device_inputs;
    FieldBuffer solution;
  };

  absl::StatusOr<std::vector<Prediction>> Predict(std::span<const double> parameters, int samples,
                                                  const CgOptions& options);

  const Architecture& architecture_;
  uint32_t seed_;
  StopRequest stop_;
  std::unique_ptr<Smoother> solver_;
  std::vector<Stretch> stretches_;
  Inputs joined_;  // The stretches' readings, end to end.
  std::vector<Hidden> hidden_;
};

}  // namespace stdgmrf
