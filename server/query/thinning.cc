#include "server/query/thinning.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace stdgmrf {
namespace {

constexpr int kRowsPerStretch = 4;

}  // namespace

SeriesThinner::SeriesThinner(int64_t steps, int most_rows, std::optional<double> turn)
    : steps_(steps), most_rows_(most_rows), turn_(turn) {}

// Where there is room, the first and the last step are stretches of their own, so that the chart
// spans the whole range.
int64_t SeriesThinner::StretchOf(int64_t step) const {
  if (steps_ <= most_rows_) return step;
  const int64_t inner = (most_rows_ - 2) / kRowsPerStretch;
  if (inner <= 0) return 0;
  return step == 0 ? 0 : 1 + (step - 1) * inner / (steps_ - 2);
}

void SeriesThinner::Add(const v1::Estimate& row) {
  if (added_ > 0 && StretchOf(added_) != StretchOf(added_ - 1)) CloseStretch();
  ++added_;
  const auto claim = [&](Claim kind, auto beats) {
    std::optional<Claimant>& held = claimants_[kind];
    if (held && !beats(held->row)) return;
    if (!held) held = Claimant();
    held->position = stretch_.size();
    held->row = row;
  };
  using Row = const v1::Estimate&;
  claim(kHighest, [&](Row held) { return row.mean() > held.mean(); });
  claim(kLowest, [&](Row held) { return row.mean() < held.mean(); });
  if (row.has_observed()) {
    claim(kHighestRead, [&](Row held) { return row.observed() > held.observed(); });
    claim(kLowestRead, [&](Row held) { return row.observed() < held.observed(); });
  }
  if (row.fault() != v1::FAULT_UNSPECIFIED) claim(kFaulty, [](Row) { return false; });
  claim(kFirst, [](Row) { return false; });
  claim(kLast, [](Row) { return true; });
  stretch_.push_back({row.mean(), row.lower(), row.upper(), row.sd(), row.exceedance()});
}

void SeriesThinner::CloseStretch() {
  std::map<size_t, v1::Estimate> chosen;
  for (std::optional<Claimant>& claimant : claimants_) {
    if (claimant && std::ssize(chosen) < std::min(kRowsPerStretch, most_rows_))
      chosen.try_emplace(claimant->position, std::move(claimant->row));
    claimant.reset();
  }
  for (size_t position = 0; position < stretch_.size(); ++position) {
    if (const auto found = chosen.find(position); found != chosen.end()) {
      kept_.push_back({std::move(found->second)});
      for (const Spread& other : passed_) Widen(kept_.back(), other);
      passed_.clear();
    } else {
      if (!kept_.empty()) Widen(kept_.back(), stretch_[position]);
      passed_.push_back(stretch_[position]);
    }
  }
  stretch_.clear();
}

void SeriesThinner::Widen(ThinnedRow& row, const Spread& other) const {
  v1::Estimate& estimate = row.estimate;
  ++row.steps;
  // A direction's band is not wrapped, so the other is taken to the turn that lies nearest.
  const double shift = turn_ ? *turn_ * std::round((estimate.mean() - other.mean) / *turn_) : 0;
  const double farthest = turn_ ? *turn_ / 2 : HUGE_VAL;
  estimate.set_lower(std::clamp(other.lower + shift,
                                std::min(estimate.mean() - farthest, estimate.lower()),
                                estimate.lower()));
  estimate.set_upper(std::clamp(other.upper + shift, estimate.upper(),
                                std::max(estimate.mean() + farthest, estimate.upper())));
  estimate.set_sd(std::max(estimate.sd(), other.sd));
  if (estimate.has_exceedance())
    estimate.set_exceedance(std::max(estimate.exceedance(), other.exceedance));
}

std::vector<ThinnedRow> SeriesThinner::Finish() && {
  CloseStretch();
  return std::move(kept_);
}

}  // namespace stdgmrf
