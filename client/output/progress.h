// Shows progress on standard error: as a bar on a terminal, and otherwise as a line for each
// quarter.

#pragma once

#include <cstdint>
#include <string>

namespace stdgmrf {

class Progress {
 public:
  explicit Progress(std::string label);

  void Show(int64_t done, int64_t total);
  // Takes the bar away, so that other text can follow.
  void Clear();

 private:
  std::string label_;
  bool terminal_;
  int percent_shown_ = -1;
};

}  // namespace stdgmrf
