// The headings that several readers know, as PlainHeading writes them. An earlier one is preferred.

#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "absl/strings/string_view.h"

namespace stdgmrf {

using ColumnNames = std::span<const char* const>;

inline bool IsAmong(absl::string_view plain, ColumnNames names) {
  return std::ranges::find(names, plain) != names.end();
}

inline constexpr std::array kNodeColumn = {
    "node",     "nodeid",     "sensor",    "sensorid",      "station",           "stationid",
    "siteid",   "site",       "deviceid",  "device",        "airqualitystation", "stationcode",
    "sitecode", "locationid", "location",  "stationname",   "sitename",          "id",
    "siteno",   "stationsid", "stationno", "stationnumber", "sensorindex",       "entityid",
    "stn"};
// In a nodes file that has none of those.
inline constexpr std::array kNameColumn = {"name"};
inline constexpr std::array kLatitudeColumn = {"lat", "latitude", "sitelatitude", "stationlatitude",
                                               "declatva"};
inline constexpr std::array kLongitudeColumn = {
    "lon", "longitude", "lng", "long", "sitelongitude", "stationlongitude", "declongva"};
inline constexpr std::array kXColumn = {"x", "easting"};
inline constexpr std::array kYColumn = {"y", "northing"};
inline constexpr std::array kQuantityColumns = {
    "quantity", "parameter", "param",  "parametername", "pollutant",       "airpollutant",
    "variable", "species",   "metric", "parametercode", "aqsparametercode"};
inline constexpr std::array kUnitColumns = {"unit", "units", "unitofmeasurement"};
inline constexpr std::array kSourceColumn = {"source", "from"};
inline constexpr std::array kTargetColumn = {"target", "to"};
inline constexpr std::array kElevationColumn = {"elevation", "elevationm",       "elev",
                                                "elevm",     "altitude",         "altitudem",
                                                "alt",       "stationelevation", "siteelevation"};

}  // namespace stdgmrf
