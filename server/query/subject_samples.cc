#include "server/query/subject_samples.h"

#include <algorithm>
#include <cmath>

#include "server/query/joint.h"

namespace stdgmrf {
namespace {

// The experts set each step's sd, but the correlations are the model's, and real errors outlast
// those. So this share of a gap's variance is drawn once for the whole gap. Without it, the 90%
// bands of real networks' weekly means held 87%.
constexpr double kLastingShare = 0.15;
// Gaps take their draws from a pool of this many.
constexpr size_t kLastingDraws = 4093;

}  // namespace

SubjectSamples::SubjectSamples(const Scope& scope, const Subjects& subjects,
                               const Snapshot& snapshot, int quantity, StepSpan steps,
                               SensorValues values)
    : scope_(scope),
      snapshot_(snapshot),
      component_(scope.spec().quantities.FirstComponent(quantity)),
      posterior_(*snapshot.posterior.components[component_]),
      readings_(snapshot.observed.counted[quantity]),
      values_(values) {
  if (subjects.places.empty()) {
    if (values == SensorValues::kAsRead) NumberGaps(RangeOf(snapshot, steps));
    return;
  }
  std::vector<LocatedPlace> located;
  located.reserve(subjects.places.size());
  for (const NamedPlace& place : subjects.places)
    located.push_back({place.point, &place.WeightsAt(steps.last)[component_]});
  const Fit& fit = *scope.revision().version->fit.Of(component_);
  places_.emplace(scope.spec().positions, fit.chain.corrections.Get<KrigingBlend>().fit(),
                  posterior_, std::move(located), RangeOf(snapshot, steps));
}

void SubjectSamples::NumberGaps(StepRange steps) {
  first_index_ = steps.begin;
  const int nodes = posterior_.nodes;
  gaps_.resize(static_cast<size_t>(steps.end - steps.begin) * nodes);
  size_t count = 0;
  for (size_t cell = 0; cell < gaps_.size(); ++cell) {
    const int index = steps.begin + static_cast<int>(cell / nodes);
    const auto node = static_cast<int>(cell % nodes);
    if (IsRead(index, node)) continue;
    const bool goes_on = index > steps.begin && !IsRead(index - 1, node);
    gaps_[cell] = goes_on ? gaps_[cell - nodes] : static_cast<uint16_t>(count++ % kLastingDraws);
  }
  lasting_.resize(std::min(count, kLastingDraws) * kSampleLanes);
}

int64_t SubjectSamples::MostSteps(const Subjects& subjects) {
  constexpr int64_t kMostPlaceCells = 250'000;
  return subjects.places.empty() ? kEndlessSteps : kMostPlaceCells / std::ssize(subjects.places);
}

StepSpan FirstStretch(const Scope& scope, const Subjects& subjects, StepSpan steps) {
  const int64_t most =
      std::min<int64_t>(SubjectSamples::MostSteps(subjects), scope.spec().window_steps);
  steps.last = std::min(steps.last, steps.first + most - 1);
  const std::set<int64_t>& moves = scope.spec().moves.steps();
  if (const auto next = moves.upper_bound(steps.first);
      next != moves.end() && !subjects.places.empty())
    steps.last = std::min(steps.last, *next - 1);
  return steps;
}

void SubjectSamples::Take(std::span<const SampleBatch> batches, NoiseKey key) {
  batch_ = &batches[component_];
  key.seed += component_;
  if (places_) places_->Draw(*batch_, key);
  std::seed_seq seeds = {key.seed, key.batch,
                         static_cast<uint32_t>(snapshot_.span.first + first_index_)};
  std::mt19937 random(seeds);
  std::normal_distribution<float> normal;
  for (float& draw : lasting_) draw = normal(random);
}

bool SubjectSamples::IsRead(int index, int node) const {
  return posterior_.inputs.At(index, node).present() &&
         readings_.CoverageAt(readings_.Index(index, node)) == 1;
}

void SubjectSamples::AddDraws(const ValueTransform& transform, double mean,
                              std::span<const float> departures, double weight,
                              MirroredValues& sums) const {
  // A mirror image would not add up to a total.
  const bool mirrors = posterior_.totals.empty();
  for (int lane = 0; lane < kSampleLanes; ++lane) {
    const double value = transform.Inverse(mean + departures[lane]);
    sums[lane] += weight * value;
    sums[kSampleLanes + lane] +=
        weight * (mirrors ? transform.Inverse(mean - departures[lane]) : value);
  }
}

void SubjectSamples::AddSensor(int index, int node, double weight, std::minstd_rand& random,
                               MirroredValues& sums) const {
  const bool as_read = values_ == SensorValues::kAsRead && !IsCalibrated(index, node);
  const size_t cell = readings_.Index(index, node);
  if (as_read && IsRead(index, node) && readings_.RelationAt(cell) == Relation::kEqual) {
    for (double& sum : sums) sum += weight * readings_.value[cell];
    return;
  }
  std::array<float, kSampleLanes> departures = {};
  std::ranges::copy(batch_->Departures(index, node), departures.begin());
  const double noise = as_read ? posterior_.NoiseSd(index, node) : 0;
  if (noise > 0) {
    std::normal_distribution<float> normal(0, static_cast<float>(noise));
    for (float& departure : departures) departure += normal(random);
  }
  // The shares of a total must go on adding up to it.
  if (as_read && !IsRead(index, node) && posterior_.totals.empty()) {
    const size_t gap = gaps_[static_cast<size_t>(index - first_index_) * posterior_.nodes + node];
    const double lasting =
        std::sqrt(kLastingShare) * posterior_.Standardised(index, node, /*with_noise=*/true).sd;
    for (int lane = 0; lane < kSampleLanes; ++lane) {
      departures[lane] = static_cast<float>(std::sqrt(1 - kLastingShare) * departures[lane] +
                                            lasting * lasting_[gap * kSampleLanes + lane]);
    }
  }
  AddDraws(posterior_.ReportedTransformAt(index, node), posterior_.Mean(index, node), departures,
           weight, sums);
}

bool SubjectSamples::Sample(const Subject& subject, int64_t step, std::minstd_rand& random,
                            MirroredValues& values) const {
  const int index = snapshot_.Index(step);
  values.fill(0);
  double total = 0;
  for (const auto& [term, given] : subject.terms) {
    // A lone term keeps its reading's every digit.
    const double weight = subject.terms.size() == 1 ? 1 : given;
    if (places_) {
      AddDraws(places_->TransformAt(index, term), places_->Mean(index, term),
               places_->Departures(index, term), weight, values);
    } else if (scope_.Includes(term, step)) {
      AddSensor(index, scope_.spec().moves.NodeAt(term, step), weight, random, values);
    } else {
      continue;
    }
    total += weight;
  }
  for (double& value : values) value /= total;
  return total > 0;
}

SubjectSamples::Observed SubjectSamples::Read(const Subject& subject, int64_t step) const {
  const int index = snapshot_.Index(step);
  double sum = 0;
  double read = 0;
  double total = 0;
  for (const auto& [sensor, weight] : subject.terms) {
    if (places_ || !scope_.Includes(sensor, step)) continue;
    total += weight;
    const int node = scope_.spec().moves.NodeAt(sensor, step);
    if (!IsRead(index, node)) continue;
    const CellCalibration line = IsCalibrated(index, node)
                                     ? posterior_.calibration[posterior_.Cell(index, node)]
                                     : CellCalibration();
    sum += weight * (readings_.value[readings_.Index(index, node)] - line.offset) / line.gain;
    read += weight;
  }
  return read > 0 ? Observed{sum / read, read / total} : Observed();
}

}  // namespace stdgmrf
