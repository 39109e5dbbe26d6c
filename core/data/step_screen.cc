#include "core/data/step_screen.h"

#include <algorithm>
#include <utility>

#include "base/time_grid.h"
#include "core/data/neighbourhood.h"
#include "core/data/quantile.h"
#include "core/data/suspects.h"

namespace stdgmrf {
namespace {

// Steps share their range in blocks. These are aligned to absolute steps, not to the span.
constexpr int kScreenBlock = kNearbySteps / 3;
constexpr double kWidestGap = 5;  // In spans.
// A cloudburst can be hundreds of times the drizzle around it.
constexpr double kWidestGapFromRest = 1000;
constexpr double kLeastRelativeSpan = 0.01;

}  // namespace

double StepScreen::Range::Span() const {
  return std::max(high - low, kLeastRelativeSpan * std::abs(high));
}

void StepScreen::Range::Grow(std::vector<double> values) {
  std::ranges::sort(values);
  const auto bridges = [&](double gap, double spans) {
    return Span() == 0 || gap <= spans * Span();
  };
  for (const double value : values) {
    if (value > high && bridges(value - high, rests ? kWidestGapFromRest : kWidestGap))
      high = value;
  }
  for (auto value = values.rbegin(); value != values.rend(); ++value) {
    if (*value < low && bridges(low - *value, kWidestGap)) low = *value;
  }
}

StepScreen::StepScreen(const Pattern& pattern, const Readings& readings)
    : pattern_(pattern), readings_(readings) {}

void StepScreen::Add(int step, int node, std::span<const double> values) {
  summaries_.resize(readings_.value.size());
  std::vector<double> sound(values.begin(), values.end());
  Summary& own = summaries_[readings_.Index(step, node)];
  own = {.several = true, .has_code = std::erase_if(sound, IsErrorCode) > 0};
  if (sound.empty()) return;
  own.first = sound.front();
  own.last = sound.back();
  std::ranges::sort(sound);
  // A tenth at each end, and at least one if there are three.
  const size_t trimmed = (sound.size() + 7) / 10;
  own.low = sound.front();
  own.high = sound.back();
  own.usual_low = sound[trimmed];
  own.usual_high = sound[sound.size() - 1 - trimmed];
}

StepScreen::Summary StepScreen::SummaryAt(int step, int node) const {
  if (step < 0 || step >= readings_.steps) return {};
  const size_t cell = readings_.Index(step, node);
  const double value = readings_.value[cell];
  if (summaries_[cell].several || IsErrorCode(value)) return summaries_[cell];
  return {value, value, value, value, value, value};
}

const StepScreen::Range& StepScreen::RangeAt(int step, int node) {
  const int64_t block = DivideRoundingDown(readings_.first_step + step, kScreenBlock);
  if (std::exchange(block_, block) != block) ranges_.clear();
  const auto [entry, fresh] = ranges_.try_emplace(node);
  Range& range = entry->second;
  if (!fresh) return range;
  const auto start = static_cast<int>(block * kScreenBlock - readings_.first_step);
  std::vector<double> lows;
  std::vector<double> highs;
  std::vector<double> extremes;
  for (int other = start + kScreenBlock - kNearbySteps; other < start + kNearbySteps; ++other) {
    const Summary own = SummaryAt(other, node);
    if (std::isnan(own.low)) continue;
    lows.push_back(own.usual_low);
    highs.push_back(own.usual_high);
    extremes.insert(extremes.end(), {own.low, own.usual_low, own.usual_high, own.high});
  }
  if (lows.empty()) return range;
  range = {Quantile(lows, 0.25), Quantile(highs, 0.75)};
  range.rests = lows.size() > 1 && Quantile(lows, 0.6) == Quantile(lows, 0.1);
  range.Grow(std::move(extremes));
  return range;
}

bool StepScreen::Doubts(int step, int node) {
  const Summary own = SummaryAt(step, node);
  if (!own.several || own.has_code) return own.has_code;
  const Range& range = RangeAt(step, node);
  return own.low < range.low || own.high > range.high;
}

// Weather reaches several sensors, and does not read the same at all of them.
bool StepScreen::IsShared(int step, int node, double value, int side) {
  return AnyNeighbour(pattern_, node, [&](int other) {
    const Summary own = SummaryAt(step, other);
    const double extreme = side > 0 ? own.high : own.low;
    return extreme != value && RangeAt(step, other).SideOf(extreme) == side;
  });
}

std::vector<bool> StepScreen::Screen(int step, int node, std::span<const double> values) {
  Range range = RangeAt(step, node);
  // The values that are no codes, between the nearest ones of the steps on either side.
  std::vector<double> series = {SummaryAt(step - 1, node).last};
  std::ranges::remove_copy_if(values, std::back_inserter(series), IsErrorCode);
  range.Grow({series.begin() + 1, series.end()});
  series.push_back(SummaryAt(step + 1, node).first);

  std::vector<bool> wild(series.size());
  for (size_t begin = 0, end = 0; begin < series.size(); begin = end) {
    const int side = range.SideOf(series[begin]);
    bool varies = false;
    for (end = begin + 1; end < series.size() && range.SideOf(series[end]) == side; ++end)
      varies = varies || series[end] != series[begin];
    if (side == 0 || varies || IsShared(step, node, series[begin], side)) continue;
    for (size_t i = begin; i < end; ++i) wild[i] = true;
  }

  // A pressure of 999 is reached by way of the values around it.
  const Range plausible = {range.low - range.Span() / 2, range.high + range.Span() / 2};
  std::vector<bool> left_out;
  left_out.reserve(values.size());
  for (size_t next = 1; const double value : values)
    left_out.push_back(IsErrorCode(value) ? plausible.SideOf(value) != 0 : bool{wild[next++]});
  if (std::ranges::count(left_out, false) == 0) left_out[0] = false;
  return left_out;
}

}  // namespace stdgmrf
