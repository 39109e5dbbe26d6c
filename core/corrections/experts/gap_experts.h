// Blends the estimate of each cell that lacks a reading with those of a few plain experts.
//
// The model's likelihood looks one step ahead, on one transformed scale, along the edges of a
// graph. A line, or a regression on whichever sensors happen to tell most, errs in other ways, and
// is at times far better. panel.h has the experts, and gate.h weighs them.
//
// There are two questions. A gap has readings on both sides. Its gate is fitted to the blocks that
// training hides, which neither the model nor the experts have seen. At the live edge no later
// reading has come. Its gate is fitted by silencing sensors at earlier times, and solving again.
//
// Like any correction, it reads only the steps within kNearbySteps. Where those hold no reading,
// the model's estimate at that distance stands in for one.

#pragma once

#include "core/corrections/experts/panel.h"

namespace stdgmrf {

class GapExperts final : public Correction {
 public:
  static constexpr std::string_view kName = "experts";

  absl::Status Fit(const TrainingRecord& record) override;
  void Apply(const SolvedModel& model, Estimates& estimates) const override;
  void Transfer(Archive& archive) override;

  bool fitted() const { return gaps_.fitted(); }

 private:
  // Calls visit(step, ask) for the node's cells without a reading. ask() gives the case, and
  // whether it is at an edge. Row zero of the series is step `offset`.
  template <class Visit>
  void ForEachCase(const Estimates& estimates, const PlainSeries& series, int offset, int node,
                   const Visit& visit) const;
  void FitPanel(const SolvedModel& model, const PlainSeries& series);
  void FitGaps(const SolvedModel& model, const Estimates& estimates, const Readings& truth);
  absl::Status FitEdge(const TrainingRecord& record, const PlainSeries& series);

  Panel panel_;
  Gate gaps_;
  Gate edge_;
  double widening_ = 1;  // The factor on the model's sd since `gaps_` was fitted.
};

}  // namespace stdgmrf
