#include "base/stamp_jitter.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/step_inference.h"

namespace stdgmrf {
namespace {

// A stamp may be early by at most a tenth of the time between readings. If none of the sensor's
// other stamps is off the grid, it is likelier an extra reading, and a hundredth is allowed.
constexpr int64_t kScatteredParts = 10;
constexpr int64_t kPunctualParts = 100;
// No clock is off by more, even across a change to summer time.
constexpr int64_t kMostEarlyMicros = int64_t{3} * 3600 * 1'000'000;

}  // namespace

void StampJitter::See(const std::string& sensor, absl::Time time) {
  std::vector<int64_t>& micros = sensors_[sensor].micros;
  if (micros.size() < most_stamps_) micros.push_back(absl::ToUnixMicros(time));
}

int64_t StampJitter::ToleranceOf(std::vector<int64_t> micros) const {
  std::ranges::sort(micros);
  micros.erase(std::unique(micros.begin(), micros.end()), micros.end());
  if (micros.size() < 2) return 0;
  std::vector<int64_t> spacings;
  for (size_t i = 1; i < micros.size(); ++i) spacings.push_back(micros[i] - micros[i - 1]);
  std::ranges::sort(spacings);
  // A sensor may report several times in a step.
  const int64_t period =
      std::clamp<int64_t>(absl::ToInt64Microseconds(
                              NearestRoundStep(absl::Microseconds(spacings[spacings.size() / 2]))),
                          1, grid_.mean_step());
  const bool finer = 3 * period <= 2 * grid_.mean_step() &&
                     (grid_.length().months == 0 || period < grid_.mean_step() / 20);
  const int64_t spacing = finer ? period : grid_.mean_step();
  size_t near = 0;
  size_t on_or_after = 0;
  size_t exact = 0;
  for (const int64_t time : micros) {
    const int64_t step = grid_.StepOf(time);
    const int64_t since = time - grid_.StartOf(step);
    const int64_t after = finer ? since % period : since;
    const int64_t before = finer ? period - after : grid_.StartOf(step + 1) - time;
    if (std::min(after, before) > spacing / kScatteredParts) continue;
    ++near;
    on_or_after += after < before ? 1 : 0;
    exact += after == 0 ? 1 : 0;
  }
  if (5 * near < 4 * micros.size() || 10 * on_or_after < near) return 0;
  const bool punctual = 20 * (micros.size() - exact) < micros.size();
  return std::min(spacing / (punctual ? kPunctualParts : kScatteredParts), kMostEarlyMicros);
}

absl::Time StampJitter::Meant(const std::string& sensor, absl::Time time) {
  const int64_t micros = absl::ToUnixMicros(time);
  const int64_t next = grid_.StartOf(grid_.StepOf(micros) + 1);
  const int64_t early = next - micros;
  if (early > grid_.mean_step() / kScatteredParts) return time;
  Stamps& stamps = sensors_[sensor];
  if (stamps.judged != stamps.micros.size()) {
    stamps.tolerance = ToleranceOf(stamps.micros);
    stamps.judged = stamps.micros.size();
  }
  return early <= stamps.tolerance ? absl::FromUnixMicros(next + 1 + early / 100'000) : time;
}

std::string JitterNote(int64_t moved) {
  return absl::StrCat(moved,
                      " of the readings were stamped just before the step that their sensor's "
                      "rhythm points to, and count for that step");
}

}  // namespace stdgmrf
