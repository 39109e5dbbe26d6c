// A fault span: a stretch of steps in which one sensor kept disagreeing with the others.
//
// A gross span's readings are left out. A plain one shifts the sensor's scale for that time,
//
//   read = offset + drift · (step - first) + gain · u
//
// where u is the standardised value that the sensor would usually read. The model is given u, so
// the shift reaches no other sensor. The sensor's own estimates are mapped back with the shift, so
// they still follow its readings. screen/health finds the spans.

#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <vector>

#include "core/data/archive.h"
#include "core/data/value_transform.h"

namespace stdgmrf {

struct SensorShift {
  bool operator==(const SensorShift&) const = default;
  bool Covers(int64_t step) const { return step >= first && (step <= last || open); }

  int64_t first = 0;  // Absolute steps.
  int64_t last = 0;
  bool open = false;  // Whether it stays, after `last`, as it was then.
  double offset = 0;
  double drift = 0;
  double gain = 1;
  bool holds = false;  // The sensor reads `offset`, in its own unit, whatever u is.
};

struct SensorShifts {
  // The first that covers this absolute step, or null.
  const SensorShift* At(int64_t step, int sensor) const {
    for (auto [entry, end] = by_sensor.equal_range(sensor); entry != end; ++entry) {
      if (entry->second.Covers(step)) return &entry->second;
    }
    return nullptr;
  }
  // The sensor's `usual` transform, changed by that shift.
  ValueTransform Applied(ValueTransform usual, int64_t step, int sensor) const {
    const SensorShift* shift = At(step, sensor);
    if (shift == nullptr) return usual;
    if (shift->holds) {
      constexpr double kTinyShare = 0.01;
      usual.center = usual.Warp(shift->offset);
      usual.scale *= kTinyShare;
      return usual;
    }
    const auto elapsed = static_cast<double>(std::min(step, shift->last) - shift->first);
    usual.center += usual.scale * (shift->offset + shift->drift * elapsed);
    usual.scale *= shift->gain;
    return usual;
  }

  std::multimap<int, SensorShift> by_sensor;
};

enum class Problem : uint8_t { kOffset, kDrift, kGain, kDead };

inline constexpr int64_t kFarthestStep = int64_t{1} << 50;

struct FaultSpan {
  bool operator==(const FaultSpan&) const = default;
  // The absolute steps of its first and its latest reading that disagreed.
  int64_t first() const { return shift.first; }
  int64_t last() const { return shift.last; }
  bool Covers(int64_t step) const { return shift.Covers(step); }
  bool Overlaps(const FaultSpan& other) const {
    return node == other.node && first() <= other.last() && other.first() <= last();
  }
  // Whether it changes any estimate. A slight one is only reported.
  bool Acts() const { return gross || shift != SensorShift{first(), last(), shift.open}; }
  // Whether it was over so soon that it was probably real. A sensor seldom mends itself, whereas a
  // jam or a plume passes, and the neighbours share it.
  bool WasAnEvent() const;
  // What a reading would have been without it.
  double Corrected(double reading, int64_t step) const;
  // What is left of it outside the steps from `from` to `to`: up to two parts.
  std::vector<FaultSpan> Outside(int64_t from, int64_t to) const;

  // Visits those of a table's steps that it covers, counted from the table's first.
  template <class Visit>
  void ForEachCell(int64_t first_step, int steps, const Visit& visit) const {
    for (int64_t step = std::max(first(), first_step); step < first_step + steps && Covers(step);
         ++step)
      visit(static_cast<int>(step - first_step));
  }

  void Transfer(Archive& archive);

  int node = 0;
  Problem problem = Problem::kOffset;
  int64_t since = 0;     // Before first(), if it continues a span that was found earlier.
  bool ongoing = false;  // Whether the sensor has yet to agree with the others again.

  // How it compares with what the others predict, in the readings' unit.
  double offset = 0;  // Of late, if it drifts.
  double drift = 0;   // For each step; zero unless that is the problem.
  double gain = 1;    // Likewise 1.
  double level = 0;   // The mean prediction, at which the offset holds.

  // Whether no site could be this far off, so that its readings between `low` and `high` are left
  // out.
  bool gross = false;
  double low = 0;
  double high = 0;

  SensorShift shift;  // What keeps it from the other sensors, unless it is gross or slight.
};

}  // namespace stdgmrf
