// Answers InferSteps, with the rules that the command line applies to a file.

#pragma once

#include "absl/status/statusor.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

absl::StatusOr<v1::InferStepsResponse> StepsFor(const v1::InferStepsRequest& request);

}  // namespace stdgmrf
