// Gives the estimates of a scope tile by tile, from a snapshot or from the rows that were kept.

#pragma once

#include <string>

#include "server/query/estimate_rows.h"

namespace stdgmrf {

// Its arguments must outlive it.
class PosteriorParts {
 public:
  using Take = absl::FunctionRef<absl::Status(v1::QueryPosteriorResponse&)>;

  // `places` must have been located.
  PosteriorParts(const Scope& scope, const v1::QueryPosteriorRequest& request,
                 const IntervalOptions& intervals, std::span<const NamedPlace> places);

  // In order of time. An error of `take` ends it.
  absl::Status ForEach(Take take) const;

 private:
  // The rows that a few sensors or places have in a tile of the past. A year of a large network is
  // far more than snapshots can hold, but a year of one sensor is small. Its question is all that
  // was asked, but for the times.
  struct SeriesTile : CachedAnswer {
    std::vector<std::string> parts;  // Serialised responses, which cover the whole tile.
  };
  using SharedSeriesTile = std::shared_ptr<const SeriesTile>;

  EstimateRows RowsOf(SharedSnapshot snapshot, StepSpan steps) const;
  absl::StatusOr<SharedSeriesTile> FindOrKeep(StepSpan tile, StepSpan needed) const;
  absl::Status FromKept(StepSpan tile, StepSpan steps, Take take) const;
  absl::Status FromSnapshot(StepSpan tile, StepSpan steps, Take take) const;
  // Says how current a part is that was made from `basis`.
  void Vouch(const CachedAnswer& basis, v1::QueryPosteriorResponse& part) const;

  const Scope& scope_;
  const v1::QueryPosteriorRequest& request_;
  const IntervalOptions& intervals_;
  std::span<const NamedPlace> places_;
  std::string question_;  // Empty unless the rows are worth keeping.
};

}  // namespace stdgmrf
