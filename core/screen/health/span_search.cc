#include "core/screen/health/span_search.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <tuple>
#include <utility>

#include "core/stats/moments.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

// k is the first of these, plus the second times the sensor's lasting sd.
constexpr double kLeastAllowance = 0.3;
constexpr double kAllowancePerLasting = 1.2;
constexpr double kCap = 6;             // c
constexpr double kThreshold = 24;      // h
constexpr double kLeastTypical = 1.3;  // The least median residual of a stretch, over k.
constexpr double kDeadResidual = 2;    // From which the peers say otherwise.
constexpr int kFewestReadings = 12;

// The median of the first residuals from `step` on, in one direction.
double MedianFrom(std::span<const double> z, int step, int direction, int end) {
  std::vector<double> some;
  for (; step != end && some.size() < kFewestReadings; step += direction) {
    if (!std::isnan(z[step])) some.push_back(z[step]);
  }
  return Quantile(std::move(some), 0.5);
}

// The sums take in a few sound readings by chance. Those beside a large shift are plain to see.
void TrimEdges(std::span<const double> z, Stretch& stretch) {
  const double early = MedianFrom(z, stretch.first, 1, stretch.last + 1);
  while (stretch.first < stretch.last && !(z[stretch.first] >= early / 2)) ++stretch.first;
  if (stretch.open) return;
  const double late = MedianFrom(z, stretch.last, -1, stretch.first - 1);
  while (stretch.last > stretch.first && !(z[stretch.last] >= late / 2)) --stretch.last;
}

// The first step of the second part, if two levels explain nearly all of the stretch's variation.
// They explain three quarters of a steady drift's.
std::optional<int> JumpWithin(std::span<const double> z, const Stretch& stretch) {
  constexpr double kNearlyAll = 0.85;
  PairedMoments all;
  for (int step = stretch.first; step <= stretch.last; ++step) all.Add(z[step]);
  std::optional<int> best;
  double most = kNearlyAll * all.x_squares;
  double sum = 0;
  double count = 0;
  for (int step = stretch.first; step <= stretch.last; ++step) {
    if (std::isnan(z[step])) continue;
    const double explained = count > 0 ? sum * sum * all.count / (count * (all.count - count)) : 0;
    if (explained > most) std::tie(most, best) = std::pair(explained, step);
    sum += z[step] - all.x_mean;
    ++count;
  }
  return best;
}

// A large fault may follow a slight disagreement without a break, and must not take that in.
void AddParts(std::span<const double> z, double allowance, Stretch stretch,
              std::vector<Stretch>& found) {
  double sum = 0;
  for (int step = stretch.first; step <= stretch.last; ++step)
    sum += std::isnan(z[step]) ? 0 : std::clamp(z[step], -kCap, kCap) - allowance;
  if (sum < kThreshold) return;
  const std::optional<int> jump = JumpWithin(z, stretch);
  if (!jump) return TrimEdges(z, found.emplace_back(stretch));
  AddParts(z, allowance, {stretch.first, *jump - 1}, found);
  stretch.first = *jump;
  AddParts(z, allowance, stretch, found);
}

void AddLastingRises(std::span<const double> z, double allowance, std::vector<Stretch>& found) {
  Stretch stretch;
  double sum = 0;
  double peak = 0;
  const auto close = [&] {
    if (peak >= kThreshold) AddParts(z, allowance, stretch, found);
    sum = peak = 0;
  };
  for (int step = 0; step < std::ssize(z); ++step) {
    if (std::isnan(z[step])) continue;
    if (sum == 0) stretch.first = step;
    sum += std::clamp(z[step], -kCap, kCap) - allowance;
    if (sum > peak) std::tie(peak, stretch.last) = std::pair(sum, step);
    if (sum <= 0 || peak - sum > kThreshold / 2) close();
  }
  stretch.ongoing = true;
  stretch.open = peak - sum < 2 * allowance;
  close();
}

void AddDeadRuns(const Disagreement& sensor, std::vector<Stretch>& found) {
  Stretch stretch = {.dead = true};
  int contradicted = 0;
  for (int step = 0; step < std::ssize(sensor.reading); ++step) {
    if (std::isnan(sensor.reading[step])) continue;
    if (sensor.reading[step] != sensor.reading[stretch.first]) {
      if (contradicted >= kFewestReadings) found.push_back(stretch);
      stretch.first = step;
      contradicted = 0;
    }
    stretch.last = step;
    if (std::abs(sensor.Residual(step)) >= kDeadResidual) ++contradicted;
  }
  stretch.ongoing = stretch.open = true;
  if (contradicted >= kFewestReadings) found.push_back(stretch);
}

void Weigh(std::span<const double> z, Stretch& stretch) {
  std::vector<double> sizes;
  for (int step = stretch.first; step <= stretch.last; ++step) {
    if (!std::isnan(z[step]))
      stretch.evidence += std::pow(sizes.emplace_back(std::abs(z[step])), 2);
  }
  stretch.readings = static_cast<int>(sizes.size());
  stretch.typical = Quantile(std::move(sizes), 0.5);
}

}  // namespace

std::vector<Stretch> FindStretches(const Disagreement& sensor) {
  std::vector<Stretch> found;
  const double allowance = kLeastAllowance + kAllowancePerLasting * sensor.model.lasting_sd;
  std::vector<double> residuals(sensor.value.size());
  for (int step = 0; step < std::ssize(residuals); ++step) residuals[step] = sensor.Residual(step);
  std::vector<double> z(residuals.size());
  for (const bool swing : {false, true}) {
    for (const double side : {1, -1}) {
      for (int step = 0; step < std::ssize(z); ++step) {
        const bool flipped = swing && sensor.predicted[step].mean < sensor.model.mean[0];
        z[step] = (flipped ? -side : side) * residuals[step];
      }
      AddLastingRises(z, allowance, found);
    }
  }
  AddDeadRuns(sensor, found);
  for (Stretch& stretch : found) Weigh(residuals, stretch);
  std::erase_if(found, [&](const Stretch& stretch) {
    return !stretch.dead &&
           (stretch.readings < kFewestReadings || stretch.typical < kLeastTypical * allowance);
  });
  // Several sums may find the same stretch.
  std::ranges::stable_sort(found, std::greater(), [](const Stretch& stretch) {
    return std::pair(stretch.dead, stretch.evidence);
  });
  std::vector<Stretch> kept;
  for (const Stretch& stretch : found) {
    const auto overlaps = [&](const Stretch& other) {
      return (stretch.first <= other.last || other.ongoing) &&
             (other.first <= stretch.last || stretch.ongoing);
    };
    if (std::ranges::none_of(kept, overlaps)) kept.push_back(stretch);
  }
  std::ranges::sort(kept, {}, &Stretch::first);
  return kept;
}

}  // namespace stdgmrf
