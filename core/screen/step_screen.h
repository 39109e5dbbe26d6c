// Finds the error codes and wild values among several readings of one step, before their average
// hides them.
//
// A node's range starts from the middle of its single readings in the nearby steps. It grows
// through their extremes for as long as no gap of five times its span intervenes. Outside it,
//
//   an error code is left out;
//   any other value is too, unless a neighbour is outside its own range in that step, or the value
//   is part of a run that varies, as a real event does.
//
// A step keeps at least one reading, which the rules of suspects.h then judge.

#pragma once

#include <cmath>
#include <map>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/data/readings.h"
#include "core/graph/pattern.h"

namespace stdgmrf {

// It keeps only a summary of each step, and so asks for the few doubtful steps a second time.
class StepScreen {
 public:
  // Takes the several values of one cell, in order of time.
  using CellVisitor = absl::FunctionRef<void(int step, int node, std::span<const double> values)>;
  // Visits the cells that were added, in the steps from `first` to `last`.
  using SecondLook = absl::FunctionRef<absl::Status(int first, int last, CellVisitor)>;

  // Both must outlive it. The readings give the steps that have just one.
  StepScreen(const Pattern& pattern, Readings& readings);

  // For each cell that has several values.
  void Add(int step, int node, std::span<const double> values);
  // Once the readings are whole: averages the doubtful cells again, and notes what it left out.
  absl::Status Finish(SecondLook look_again);

 private:
  // Of the values that are no codes; NaN if there are none.
  struct Summary {
    double low = kNoValue;
    double high = kNoValue;
    double usual_low = kNoValue;
    double usual_high = kNoValue;
    double first = kNoValue;
    double last = kNoValue;
    bool several = false;
    bool has_code = false;
  };

  struct Range {
    // Extends it through these values, as far as the gaps allow.
    void Grow(std::vector<double> values);
    double Span() const;
    // 1 above it, -1 below it, and otherwise 0.
    int SideOf(double value) const { return value > high ? 1 : value < low ? -1 : 0; }

    double low = -HUGE_VAL;
    double high = HUGE_VAL;
    bool rests = false;  // At its lowest value, as a rain gauge does.
  };

  bool Doubts(int step, int node);
  // For each of the values, whether to leave it out.
  std::vector<bool> Screen(int step, int node, std::span<const double> values);
  Summary SummaryAt(int step, int node) const;
  const Range& RangeAt(int step, int node);
  bool IsShared(int step, int node, double value, int side);

  const Pattern& pattern_;
  Readings& readings_;
  std::vector<Summary> summaries_;  // [step][sensor]; or empty, until a step has several values.
  int64_t block_ = 0;
  std::map<int, Range> ranges_;  // Of that block, by node.
};

}  // namespace stdgmrf
