#include "core/screen/health/span_size.h"

#include <algorithm>
#include <cmath>

#include "core/stats/moments.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

// The share of the offset's squared error that a drift or a gain must explain.
constexpr double kClearlyBetter = 0.4;
// Of a gross fault span: its least residual in sd, its least distance in the sensor's usual
// spreads, and the least ratio of that distance to its scatter.
constexpr double kGrossResidual = 10;
constexpr double kGrossSpreads = 4;
constexpr double kGrossSteadiness = 6;
// A wrong prefix makes readings tiny, which puts them only a few spreads away.
constexpr double kGrossRatio = 20;
// Residuals last, so about this many make one independent look at a slope. Estimates rest on a
// shift's slope, so that takes more.
constexpr double kStepsPerLook = 12;
constexpr double kStepsPerSureLook = 48;

// The least-squares line of a residual y against x.
struct Line : PairedMoments {
  double Slope() const { return x_squares > 0 ? products / x_squares : 0; }
  double At(double x) const { return y_mean + Slope() * (x - x_mean); }
  double Explained() const { return Correlation() * Correlation(); }
  double Scatter() const { return YSd() * std::sqrt(std::max(1 - Explained(), 0.0)); }
  // Less what so few looks would explain by chance.
  double BeyondChance(double steps_per_look) const {
    return Explained() - steps_per_look / count * (1 - Explained());
  }
  double SureSlope() const {
    const double sure = BeyondChance(kStepsPerSureLook);
    return sure > 0 ? Slope() * sure / Explained() : 0;
  }
};

// The residual against time and against the prediction, on one scale.
struct Accounts {
  void Add(int elapsed, double value, double predicted) {
    in_time.Add(elapsed, value - predicted);
    in_level.Add(predicted, value - predicted);
  }
  bool Drifts() const { return in_time.Explained() > in_level.Explained(); }
  const Line& Best() const { return Drifts() ? in_time : in_level; }

  Line in_time;
  Line in_level;
};

// Most slight, brief or unsteady fault spans are real local events. They fade, and the neighbours
// share some of them, so a shift would make the estimates worse.
bool IsPlainlyAFault(const Stretch& stretch, const Line& line) {
  constexpr double kLeastResidual = 2.5;
  constexpr int kFewestIfSlight = 24;
  constexpr double kLeastSteadiness = 2;
  return stretch.typical >= kLeastResidual &&
         (stretch.readings >= kFewestIfSlight || stretch.typical >= 2 * kLeastResidual) &&
         std::hypot(line.y_mean, line.SureSlope() * line.XSd()) >=
             kLeastSteadiness * line.Scatter();
}

void SetShift(const Accounts& standardised, SensorShift& shift) {
  constexpr double kWidestGain = 10;
  const Line& line = standardised.Best();
  double slope = line.SureSlope();
  if (standardised.Drifts()) {
    shift.drift = slope;
  } else {
    shift.gain = std::clamp(1 + slope, 1 / kWidestGain, kWidestGain);
    slope = shift.gain - 1;
  }
  shift.offset = line.y_mean - slope * line.x_mean;
}

void SetProblem(const Accounts& raw, FaultSpan& span) {
  if (raw.Best().BeyondChance(kStepsPerLook) < kClearlyBetter) return;
  if (raw.Drifts()) {
    span.problem = Problem::kDrift;
    span.drift = raw.in_time.Slope();
    span.offset = raw.in_time.At(static_cast<double>(span.last() - span.first()));
  } else if (raw.in_level.Slope() > -1) {
    span.problem = Problem::kGain;
    span.gain = 1 + raw.in_level.Slope();
  }
}

// Whether it is within the usual range of one of the peers, at an absolute step. A traffic jam is.
bool PeersCouldRead(const Encoding& encoding, const PeerModel& model, int64_t step, double value) {
  constexpr double kUsualSpreads = 3;
  for (size_t member = 1; member < model.mean.size(); ++member) {
    const double standardised = encoding.TransformAt(step, model.peers[member - 1]).Forward(value);
    if (std::abs(standardised - model.mean[member]) <= kUsualSpreads * model.Spread(member))
      return true;
  }
  return false;
}

bool IsFarAndSteady(const Stretch& stretch, double usual_spread, const Line& standardised) {
  const double distance = std::abs(standardised.y_mean);
  return stretch.typical >= kGrossResidual && distance >= kGrossSpreads * usual_spread &&
         distance >= kGrossSteadiness * standardised.Scatter();
}

bool IsTiny(const Line& raw) {
  const double ratio = 1 + raw.y_mean / raw.x_mean;
  const double gain = 1 + raw.Slope();
  // The readings must still follow the peers', or else the quantity may really be gone.
  return ratio > 0 && ratio < 1 / kGrossRatio && gain > ratio / 2 && gain < 2 * ratio;
}

}  // namespace

FaultSpan SizeFaultSpan(const Encoding& encoding, int node, int64_t first_step,
                        const Disagreement& sensor, const Stretch& stretch) {
  FaultSpan span = {.node = node,
                    .since = first_step + stretch.first,
                    .ongoing = stretch.ongoing,
                    .low = HUGE_VAL,
                    .high = -HUGE_VAL,
                    .shift = {first_step + stretch.first, first_step + stretch.last, stretch.open}};
  Accounts standardised;
  Accounts raw;
  for (int step = stretch.first; step <= stretch.last; ++step) {
    const double reading = sensor.reading[step];
    const double size = std::abs(sensor.Residual(step));
    // Only what is of a piece with the rest, since the odd reading may be sound, or a spike.
    if (!(size < stretch.typical / 2) || stretch.dead) {
      span.low = std::fmin(span.low, reading);
      span.high = std::fmax(span.high, reading);
    }
    if (std::isnan(size) || (size > 5 * stretch.typical && !stretch.dead)) continue;
    const double predicted = sensor.predicted[step].mean;
    const ValueTransform transform = encoding.TransformAt(first_step + step, node);
    standardised.Add(step - stretch.first, transform.Forward(reading), predicted);
    raw.Add(step - stretch.first, reading, transform.Inverse(predicted));
  }
  span.offset = raw.in_level.y_mean;
  span.level = raw.in_level.x_mean;
  if (stretch.dead) {
    span.problem = Problem::kDead;
    span.gross = true;
    return span;
  }
  // The faulty readings that happened to be near the prediction lie just outside the rest.
  span.low -= std::abs(span.offset) / 4;
  span.high += std::abs(span.offset) / 4;
  if (IsPlainlyAFault(stretch, standardised.Best())) SetShift(standardised, span.shift);
  SetProblem(raw, span);
  span.gross = IsTiny(raw.in_level) ||
               (IsFarAndSteady(stretch, sensor.model.Spread(0), standardised.in_level) &&
                !PeersCouldRead(encoding, sensor.model, span.last(),
                                raw.in_level.x_mean + raw.in_level.y_mean));
  return span;
}

}  // namespace stdgmrf
