#include "core/screen/step_screen.h"

#include <algorithm>
#include <set>
#include <utility>

#include "base/time_grid.h"
#include "core/data/error_codes.h"
#include "core/data/neighbourhood.h"
#include "core/screen/suspects.h"
#include "core/stats/quantiles.h"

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

StepScreen::StepScreen(const Pattern& pattern, Readings& readings)
    : pattern_(pattern), readings_(readings) {}

void StepScreen::Add(int step, int node, std::span<const double> values) {
  summaries_.resize(readings_.value.size());
  std::vector<double> sound(values.begin(), values.end());
  Summary& summary = summaries_[readings_.Index(step, node)];
  summary = {.several = true, .has_code = std::erase_if(sound, IsErrorCode) > 0};
  if (sound.empty()) return;
  summary.first = sound.front();
  summary.last = sound.back();
  std::ranges::sort(sound);
  // A tenth at each end, and at least one if there are three.
  const size_t trimmed = (sound.size() + 7) / 10;
  summary.low = sound.front();
  summary.high = sound.back();
  summary.usual_low = sound[trimmed];
  summary.usual_high = sound[sound.size() - 1 - trimmed];
}

absl::Status StepScreen::Finish(SecondLook look_again) {
  std::set<std::pair<int, int>> doubtful;
  for (int step = 0; !summaries_.empty() && step < readings_.steps; ++step) {
    for (int node = 0; node < pattern_.rows(); ++node) {
      if (Doubts(step, node)) doubtful.emplace(step, node);
    }
  }
  if (doubtful.empty()) return absl::OkStatus();
  const auto average = [&](int step, int node, std::span<const double> values) {
    if (!doubtful.contains({step, node})) return;
    const std::vector<bool> left_out = Screen(step, node, values);
    const size_t cell = readings_.Index(step, node);
    double sum = 0;
    for (size_t i = 0; i < values.size(); ++i) {
      if (!left_out[i]) {
        sum += values[i];
      } else if (Screened& screened = readings_.screened[cell]; screened.count++ == 0) {
        screened.first = values[i];
      }
    }
    readings_.value[cell] = sum / static_cast<double>(std::ranges::count(left_out, false));
  };
  return look_again(doubtful.begin()->first, doubtful.rbegin()->first, average);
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
    const Summary summary = SummaryAt(other, node);
    if (std::isnan(summary.low)) continue;
    lows.push_back(summary.usual_low);
    highs.push_back(summary.usual_high);
    extremes.insert(extremes.end(),
                    {summary.low, summary.usual_low, summary.usual_high, summary.high});
  }
  if (lows.empty()) return range;
  range = {Quantile(lows, 0.25), Quantile(highs, 0.75)};
  range.rests = lows.size() > 1 && Quantile(lows, 0.6) == Quantile(lows, 0.1);
  range.Grow(std::move(extremes));
  return range;
}

bool StepScreen::Doubts(int step, int node) {
  const Summary summary = SummaryAt(step, node);
  if (!summary.several || summary.has_code) return summary.has_code;
  const Range& range = RangeAt(step, node);
  return summary.low < range.low || summary.high > range.high;
}

// Weather reaches several sensors, and does not read the same at all of them.
bool StepScreen::IsShared(int step, int node, double value, int side) {
  return AnyNeighbour(pattern_, node, [&](int other) {
    const Summary summary = SummaryAt(step, other);
    const double extreme = side > 0 ? summary.high : summary.low;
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
