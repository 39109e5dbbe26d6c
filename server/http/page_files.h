// The files that the build embeds: page/, the libraries that it uses, and openapi.yaml.

#pragma once

#include <vector>

namespace stdgmrf {

struct PageFile {
  const char* route;
  const char* type;
  const char* content;
};

std::vector<PageFile> PageFiles();

}  // namespace stdgmrf
