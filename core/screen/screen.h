// The screen: all that doubts a reading. Each reading comes out used, used with a stated
// correction, or left out with a fault.
//
//   step_screen.h   leaves codes and wild values out of the average of a step's several readings
//   health/         finds the fault spans, in which a sensor keeps disagreeing with its peers
//   suspects.h      sets aside what looks broken, by rules that need no model
//   review.h        takes back the suspects that a solve bears out, and finds the spikes
//
// Each sees only what those before it have left. The first runs as the readings are loaded, and the
// second once for each revision of them, since it looks further back than a solve. Screen applies
// its spans, and the third. The review then runs between the solves.

#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "core/model/encoding.h"
#include "core/screen/suspects.h"

namespace stdgmrf {

// What training fits for the last two. The initial values doubt nothing.
struct ScreenFit {
  void Transfer(Archive& archive);

  SuspectRules suspects;
  double spike_residual = HUGE_VAL;
};

struct ReadingStatus {
  Fault fault = Fault::kNone;         // Why it is left out, if it is.
  std::optional<Problem> correction;  // What it is corrected for, if it is.
};

struct Screening {
  // Without those that a fault span keeps from the model, and with the spans' shifts.
  Readings readings;
  // Both are [step][sensor]. The first is final, and the second is for the review.
  std::vector<ReadingStatus> status;
  std::vector<Fault> suspects;
};

Screening Screen(const Network& network, const ModelOptions& options, const Encoding& encoding,
                 const ScreenFit& fit, Readings readings);

// Adds the review's `faults` to the status of the screened readings. `used` is what the solve had.
std::vector<ReadingStatus> FinalStatus(Screening screening, const std::vector<Fault>& faults,
                                       const Inputs& used, int nodes);

// For training: the readings within the range, less their suspects by rules that are fitted to
// these same readings. What looks broken is neither learned from, nor hidden or scored in a test.
struct SoundRecord {
  SoundRecord(const Network& network, const ModelOptions& options, Readings all);

  Readings readings;
  SuspectRules rules;
};

inline Readings SoundReadings(const Network& network, const ModelOptions& options,
                              const Readings& readings) {
  return SoundRecord(network, options, readings).readings;
}

}  // namespace stdgmrf
