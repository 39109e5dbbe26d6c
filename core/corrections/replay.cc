#include "core/corrections/replay.h"

#include <array>

namespace stdgmrf {

std::vector<Replay> Silences(int steps, int nodes) {
  constexpr std::array kLengths = {6, 16, 6};  // Taken in turn.
  constexpr int kContext = 10;                 // Steps before the silence.
  constexpr int kFewestSteps = 96;
  constexpr int kReplayedCells = 50'000;
  constexpr int kFewestReplays = 3;
  constexpr int kMostReplays = 120;
  if (steps < kFewestSteps || nodes < 2) return {};
  const int longest = std::ranges::max(kLengths);
  const int room = steps - kContext - longest;
  const int count =
      std::min(room / longest, std::clamp(kReplayedCells / (nodes * (kContext + longest / 2)),
                                          kFewestReplays, kMostReplays));
  std::vector<Replay> moments;
  for (int turn = 0; turn < count; ++turn) {
    const int silence = kLengths[turn % kLengths.size()];
    // The remainder varies the time of day.
    const int end = steps - static_cast<int>(int64_t{turn} * room / count) - turn % 4;
    moments.push_back(
        {end - silence - kContext, end, 0, turn % std::min(nodes, Replay::kSilentShare), silence});
  }
  return moments;
}

}  // namespace stdgmrf
