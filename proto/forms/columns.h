// Converts between rows and the packed columns that may stand for them in a request or an answer.

#pragma once

#include "absl/status/status.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

// These move the rows into columns. Observations must each have a value and a valid time.
void Pack(v1::WriteObservationsRequest& request);
void Pack(v1::QueryPosteriorResponse& part);
void Pack(v1::SamplePosteriorResponse& part);

// These move any columns back into rows. They fail if the columns do not fit together.
absl::Status Unpack(v1::WriteObservationsRequest& request, int most_rows);
absl::Status Unpack(v1::QueryPosteriorResponse& part);

}  // namespace stdgmrf
