// Where a query's estimates go.

#pragma once

#include <memory>

#include "client/commands/answers.h"

namespace stdgmrf {

// By the invocation's format, or the flags' plot.
absl::StatusOr<std::unique_ptr<EstimateSink>> MakeEstimateSink(const Client& client,
                                                               const Invocation& invocation,
                                                               const QueryFlags& flags,
                                                               EstimateWriter::PlaceColumns places);

}  // namespace stdgmrf
