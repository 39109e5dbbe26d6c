// Turns GeoJSON points into CSV, with a row for each feature and a column for each property.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/input/input_options.h"

namespace stdgmrf {

// The positions are `lat,lon`; or `x,y` if the file names a projection. A third coordinate is the
// `elevation`, unless a property is. Features without anything that could be an id are numbered.
absl::StatusOr<std::string> GeoJsonAsCsv(const std::string& name, const std::string& json,
                                         const InputOptions& options);

}  // namespace stdgmrf
