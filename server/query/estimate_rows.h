// Turns part of a snapshot into messages of estimates, one message at a time.

#pragma once

#include <map>
#include <optional>
#include <span>

#include "core/corrections/places/kriging.h"
#include "server/query/scope.h"

namespace stdgmrf {

// How to describe a posterior.
struct IntervalOptions {
  template <class Request>
  static absl::StatusOr<IntervalOptions> Of(const Request& request, bool with_noise) {
    auto options =
        Create(request.has_level() ? request.level() : 0.9,
               request.has_limit() ? std::optional(request.limit()) : std::nullopt, with_noise);
    if constexpr (requires { request.with_thresholds(); }) {
      if (options.ok()) options->with_thresholds = request.with_thresholds();
    }
    return options;
  }
  static absl::StatusOr<IntervalOptions> Create(double level, std::optional<double> limit,
                                                bool with_noise);

  double z = 0;
  std::optional<double> limit;
  bool with_noise = false;
  bool with_thresholds = false;
  bool with_problems = false;
};

template <class Row>
void SetMarginal(const Marginal& marginal, Row& row) {
  row.set_mean(marginal.mean);
  row.set_sd(marginal.sd);
  row.set_median(marginal.median);
  row.set_lower(marginal.lower);
  row.set_upper(marginal.upper);
}

struct NamedPlace {
  // For each component.
  const std::vector<KrigingWeights>& WeightsAt(int64_t step) const {
    const auto later = weights.upper_bound(step);
    return (later == weights.begin() ? later : std::prev(later))->second;
  }

  std::string id;
  Point point;
  std::map<std::string, double> features;
  // By the step from which they hold, since sensors move. Set by LocatePlaces.
  std::map<int64_t, std::vector<KrigingWeights>> weights;
};

// The quantities of an answer's rows.
struct AnswerQuantities {
  std::vector<int> numbers;
  bool named = false;  // Whether the rows say which is theirs.
};

class EstimateRows {
 public:
  // Unless the nodes were `named`, each is left out once it is retired.
  EstimateRows(SharedSnapshot snapshot, StepSpan steps, const IntervalOptions& intervals,
               AnswerQuantities quantities, std::vector<int> nodes, bool named);
  // The places must outlive it.
  EstimateRows(SharedSnapshot snapshot, StepSpan steps, const IntervalOptions& intervals,
               AnswerQuantities quantities, std::span<const NamedPlace> places);

  bool done() const { return steps_.size() <= 0; }
  v1::QueryPosteriorResponse Next(const ModelRecord& model);

 private:
  void AddRow(int quantity, v1::QueryPosteriorResponse& response);

  SharedSnapshot snapshot_;
  StepSpan steps_;  // Those still to come.
  size_t column_ = 0;
  IntervalOptions intervals_;
  AnswerQuantities quantities_;
  std::vector<int> nodes_;
  bool named_ = false;
  std::span<const NamedPlace> places_;
};

}  // namespace stdgmrf
