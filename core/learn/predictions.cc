#include "core/learn/predictions.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/check.h"
#include "base/status_macros.h"
#include "core/data/normal.h"

namespace stdgmrf {
namespace {

// Without noise. A sum's sd would need joint samples, so its nodes' errors count as independent.
Gaussian SensorEstimate(const Network& network, const Posterior& posterior, int step, int sensor) {
  if (sensor < network.nodes()) return posterior.Standardised(step, sensor, /*with_noise=*/false);
  const auto& [pattern, weights] = network.composite_rows();
  const int row = sensor - network.nodes();
  Gaussian sum = {(network.Gain(sensor) - 1) * posterior.transform.center /
                  posterior.transform.scale};
  for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e) {
    const int node = pattern.column[e];
    const Gaussian own =
        posterior.transform.Convert(posterior.TransformAt(step, node),
                                    posterior.Standardised(step, node, /*with_noise=*/false));
    sum = {sum.mean + weights[e] * own.mean, std::hypot(sum.sd, weights[e] * own.sd)};
  }
  return sum;
}

}  // namespace

double Prediction::Residual() const {
  const double residual = (transform.Forward(value) - estimate.mean) / estimate.sd;
  if (relation == Relation::kEqual) return residual;
  // Multiples of irrational numbers spread the cells evenly over the tail.
  const double turns =
      static_cast<double>(step % 1'000'000) * std::numbers::phi + sensor * std::numbers::sqrt2;
  const double side = static_cast<int>(relation);
  const double tail = (turns - std::floor(turns)) * NormalCdf(-side * residual);
  return std::copysign(CentralQuantile(std::abs(1 - 2 * tail)), side * (0.5 - tail));
}

Readings Without(const CellMask& hidden, Readings readings) {
  STDGMRF_CHECK(hidden.sensors == readings.sensors && hidden.steps <= readings.steps);
  const size_t first = readings.value.size() - hidden.cells.size();
  for (size_t cell = 0; cell < hidden.cells.size(); ++cell) {
    if (hidden.cells[cell]) readings.value[first + cell] = kNoValue;
  }
  return readings;
}

std::vector<Prediction> PredictionsOf(const Network& network, const Posterior& posterior,
                                      const Readings& readings, const CellMask& hidden) {
  std::vector<Prediction> predictions;
  const int begin = readings.steps - hidden.steps;
  for (int step = begin; step < readings.steps; ++step) {
    for (int sensor = 0; sensor < readings.sensors; ++sensor) {
      if (!hidden.At(step - begin, sensor)) continue;
      const size_t cell = readings.Index(step, sensor);
      Prediction own = {SensorEstimate(network, posterior, step, sensor),
                        posterior.TransformAt(step, sensor), readings.value[cell],
                        readings.first_step + step, sensor};
      if (sensor < network.nodes()) {
        own.relation = posterior.transform.range.RelationOf(own.value, readings.RelationAt(cell));
        own.value = posterior.transform.range.Clamp(own.value);
        // It is scored as the sensor would show it, with the limit for all that lies beyond.
        if (own.relation == Relation::kBelow) own.transform.range.low = own.value;
        if (own.relation == Relation::kAbove) own.transform.range.high = own.value;
      } else {
        own.transform.range = {};
      }
      double noise = posterior.noise_sd[sensor];
      if (sensor < network.nodes()) noise *= posterior.volatility[posterior.Cell(step, sensor)];
      if (!readings.sd.empty() && !std::isnan(readings.sd[cell]))
        noise = own.transform.ForwardSd(own.value, readings.sd[cell]);
      own.estimate.sd = std::hypot(own.estimate.sd, noise);
      predictions.push_back(own);
    }
  }
  return predictions;
}

absl::StatusOr<std::vector<Prediction>> Predict(Backend& backend, const Network& network,
                                                const ModelOptions& options, const Fit& fit,
                                                const Readings& history, const CellMask& hidden,
                                                const StopRequest& stop) {
  const Readings readings =
      history.Last(std::min(history.steps, hidden.steps + fit.corrections.reach));
  // A score averages over many cells, so no single sd need be precise.
  ModelOptions rough = options;
  rough.samples = 2 * kSampleLanes;
  ASSIGN_OR_RETURN(const Posterior posterior,
                   SolvePosterior(backend, network, rough, fit, Without(hidden, readings), stop));
  return PredictionsOf(network, posterior, readings, hidden);
}

Score ScoreOf(const std::vector<Prediction>& predictions, double sd_factor) {
  ScoreSum sum;
  for (const Prediction& own : predictions)
    sum.Add(own.transform, own.estimate.mean, sd_factor * own.estimate.sd, own.value);
  return sum.Mean();
}

}  // namespace stdgmrf
