// The files of page/, which the build embeds.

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
