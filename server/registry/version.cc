#include "server/registry/version.h"

#include "server/registry/model_spec.h"
#include "stdgmrf/storage/v1/version.pb.h"

namespace stdgmrf {

void Version::Describe(const DynamicsSummary& dynamics) {
  description.set_transform(ToMessage(fit.encoding.transform.kind));
  for (const CovariateRange& range : fit.encoding.covariates)
    description.add_covariates(range.name);
  v1::Dynamics& message = *description.mutable_dynamics();
  message.set_persistence(dynamics.persistence);
  message.set_noise_sd(dynamics.noise_sd);
  if (dynamics.diffusion) message.set_diffusion(*dynamics.diffusion);
  if (dynamics.velocity) {
    message.mutable_velocity()->set_x(dynamics.velocity->x);
    message.mutable_velocity()->set_y(dynamics.velocity->y);
  }
}

std::string Version::Serialise() const {
  const Encoding& encoding = fit.encoding;
  storage::v1::StoredVersion stored;
  *stored.mutable_description() = description;
  stored.set_shift(encoding.transform.shift);
  stored.set_center(encoding.transform.center);
  stored.set_scale(encoding.transform.scale);
  stored.set_non_negative(encoding.transform.non_negative);
  stored.set_typical_change(encoding.typical_change);
  for (const CovariateRange& range : encoding.covariates) {
    auto& covariate = *stored.add_covariates();
    covariate.set_name(range.name);
    covariate.set_low(range.low);
    covariate.set_high(range.high);
  }
  stored.mutable_cycle_periods()->Add(encoding.cycle_periods.begin(), encoding.cycle_periods.end());
  stored.set_first_step(encoding.first_step);
  stored.set_steps(encoding.steps);
  for (const auto& [name, values] : fit.parameters) {
    auto& block = *stored.add_parameters();
    block.set_name(name);
    block.mutable_values()->Add(values.begin(), values.end());
  }
  return stored.SerializeAsString();
}

absl::StatusOr<Version> Version::Parse(const std::string& bytes) {
  storage::v1::StoredVersion stored;
  if (!stored.ParseFromString(bytes) || !v1::Transform_IsValid(stored.description().transform()) ||
      stored.description().transform() <= v1::TRANSFORM_AUTO) {
    return absl::DataLossError("its stored parameters are damaged");
  }
  Version version = {stored.description()};
  Encoding& encoding = version.fit.encoding;
  encoding.transform = {FromMessage(stored.description().transform()), stored.shift(),
                        stored.center(), stored.scale(), stored.non_negative()};
  encoding.typical_change = stored.typical_change();
  for (const auto& covariate : stored.covariates()) {
    encoding.covariates.push_back({covariate.name(), covariate.low(), covariate.high()});
  }
  encoding.cycle_periods.assign(stored.cycle_periods().begin(), stored.cycle_periods().end());
  encoding.first_step = stored.first_step();
  encoding.steps = stored.steps();
  for (const auto& block : stored.parameters()) {
    version.fit.parameters[block.name()].assign(block.values().begin(), block.values().end());
  }
  return version;
}

}  // namespace stdgmrf
