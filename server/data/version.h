// A numbered result of training, and its stored form.

#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/joint_fit.h"
#include "core/screen/health/health_check.h"
#include "server/spec/model_spec.h"
#include "stdgmrf/v1/model.pb.h"

namespace stdgmrf {

struct Version {
  v1::ParameterVersion description;
  JointFit fit;
  // The size of the network whose sensors the fit numbers.
  int nodes = 0;
  int sensors = 0;
  // Of the data that it saw.
  int64_t reading_count = 0;
  int64_t last_step = 0;
  std::vector<HealthFit> health;  // By quantity, up to those that it was trained with.

  // Ready to serve its model. Sensors that were added to that since count as unread.
  absl::StatusOr<std::shared_ptr<const Version>> AdaptedTo(const ModelSpec& spec) const;

  std::string Serialise() const;
  static absl::StatusOr<Version> Parse(const std::string& bytes);
};

}  // namespace stdgmrf
