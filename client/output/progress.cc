#include "client/output/progress.h"

#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <utility>

#include "absl/strings/str_format.h"

namespace stdgmrf {

Progress::Progress(std::string label)
    : label_(std::move(label)), terminal_(isatty(STDERR_FILENO) != 0) {}

void Progress::Show(int64_t done, int64_t total) {
  constexpr int kBarWidth = 30;
  const int percent =
      total > 0 ? static_cast<int>(100 * std::clamp<int64_t>(done, 0, total) / total) : 0;
  const int before = std::exchange(percent_shown_, percent);
  if (terminal_ && percent != before) {
    std::clog << absl::StrFormat("\r%s [%-*s] %3d%%", label_, kBarWidth,
                                 std::string(percent * kBarWidth / 100, '#'), percent);
  } else if (!terminal_ && percent / 25 > before / 25 && percent < 100) {
    std::clog << label_ << ": " << percent << "%\n";
  }
}

void Progress::Clear() {
  if (terminal_ && std::exchange(percent_shown_, -1) >= 0) std::clog << "\r\033[K";
}

}  // namespace stdgmrf
