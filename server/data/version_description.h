// What users are told of a training's result.

#pragma once

#include "core/infer/joint_fit.h"
#include "core/model/dynamics.h"
#include "server/spec/model_spec.h"

namespace stdgmrf {

v1::Score ToMessage(const Score& score);

// Sets the parts of the description that follow from the fit.
void DescribeFit(const ModelSpec& spec, const JointFit& fit, v1::ParameterVersion& description);

v1::Dynamics ToMessage(const DynamicsSummary& dynamics);

}  // namespace stdgmrf
