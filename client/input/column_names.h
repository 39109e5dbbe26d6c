// The headings that more than one kind of file shares.

#pragma once

#include <array>

namespace stdgmrf {

inline constexpr std::array kNodeColumn = {"node",    "nodeid",    "sensor", "sensorid",
                                           "station", "stationid", "siteid", "id"};
inline constexpr std::array kWeightColumn = {"weight"};

}  // namespace stdgmrf
