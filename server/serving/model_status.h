// Describes a served model in the API's terms.

#pragma once

#include "server/serving/served_model.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

v1::Model DescribeModel(const ServedModel& served, const Compute& compute, v1::ModelView view);

}  // namespace stdgmrf
