// Where the page gets a street map, once its user asks for one. The server itself never does.

#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace stdgmrf {

// All are empty if there is no street map.
struct StreetTiles {
  static constexpr const char* kDefaultUrl = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";

  // `url` may be "off". An empty `attribution` is OpenStreetMap's for its own tiles, and otherwise
  // the name of the host.
  static absl::StatusOr<StreetTiles> Create(const std::string& url, const std::string& attribution);

  std::string url;
  std::string attribution;
  std::string origin;  // As a Content-Security-Policy names it.
};

}  // namespace stdgmrf
