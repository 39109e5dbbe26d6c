// Thins long series to as many rows as a chart can show, and hides no peak or doubt in doing so.
//
// The range is cut into equal stretches. Each keeps four of its own rows: those of the highest and
// the lowest estimate and reading or, where some of those are one row, a faulty one and its ends.
// Then the band of each kept row is widened to hold every band up to the kept rows on either side.
// So the band that a chart draws between two kept rows holds all those that were left out.

#pragma once

#include <array>
#include <optional>
#include <vector>

#include "stdgmrf/v1/query.pb.h"

namespace stdgmrf {

struct ThinnedRow {
  // Its `sd` and `exceedance` are the largest of the steps that its band holds.
  v1::Estimate estimate;
  int steps = 1;  // That its band holds.
};

// For one quantity of one sensor or place.
class SeriesThinner {
 public:
  // Of up to `steps` rows, it keeps at most `most_rows`. `turn` is the period of a direction.
  SeriesThinner(int64_t steps, int most_rows, std::optional<double> turn);

  // In order of time.
  void Add(const v1::Estimate& row);
  std::vector<ThinnedRow> Finish() &&;

 private:
  // Why a row may be kept, with the strongest reason first.
  enum Claim { kHighest, kLowest, kHighestRead, kLowestRead, kFaulty, kFirst, kLast, kClaims };
  struct Claimant {
    size_t position = 0;  // In the stretch.
    v1::Estimate row;
  };
  struct Spread {
    double mean, lower, upper, sd, exceedance;
  };

  int64_t StretchOf(int64_t step) const;
  void CloseStretch();
  void Widen(ThinnedRow& row, const Spread& other) const;

  int64_t steps_;
  int most_rows_;
  std::optional<double> turn_;
  int64_t added_ = 0;
  std::array<std::optional<Claimant>, kClaims> claimants_;
  std::vector<Spread> stretch_;
  std::vector<Spread> passed_;  // Those left out since the last kept row.
  std::vector<ThinnedRow> kept_;
};

}  // namespace stdgmrf
