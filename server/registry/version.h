// A numbered result of training, and its stored form.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "core/model/dynamics.h"
#include "core/model/fit.h"
#include "stdgmrf/v1/model.pb.h"

namespace stdgmrf {

struct Version {
  v1::ParameterVersion description;
  Fit fit;

  // Sets the parts of the description that follow from the fit.
  void Describe(const DynamicsSummary& dynamics);

  std::string Serialise() const;
  static absl::StatusOr<Version> Parse(const std::string& bytes);
};

}  // namespace stdgmrf
