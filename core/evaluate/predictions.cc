#include "core/evaluate/predictions.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/check.h"
#include "base/status_macros.h"
#include "core/stats/quantiles.h"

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
    const Gaussian part =
        posterior.transform.Convert(posterior.TransformAt(step, node),
                                    posterior.Standardised(step, node, /*with_noise=*/false));
    sum = {sum.mean + weights[e] * part.mean, std::hypot(sum.sd, weights[e] * part.sd)};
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

std::vector<Prediction> PredictionsOf(const Network& network, const Posterior& posterior,
                                      const Readings& readings, const CellMask& hidden) {
  std::vector<Prediction> predictions;
  const int begin = readings.steps - hidden.steps;
  for (int step = begin; step < readings.steps; ++step) {
    for (int sensor = 0; sensor < readings.sensors; ++sensor) {
      if (!hidden.At(step - begin, sensor)) continue;
      const size_t cell = readings.Index(step, sensor);
      Prediction prediction = {SensorEstimate(network, posterior, step, sensor),
                               posterior.TransformAt(step, sensor), readings.value[cell],
                               readings.first_step + step, sensor};
      if (sensor < network.nodes()) {
        prediction.relation =
            posterior.transform.range.RelationOf(prediction.value, readings.RelationAt(cell));
        prediction.value = posterior.transform.range.Clamp(prediction.value);
        // It is scored as the sensor would show it, with the limit for all that lies beyond.
        if (prediction.relation == Relation::kBelow)
          prediction.transform.range.low = prediction.value;
        if (prediction.relation == Relation::kAbove)
          prediction.transform.range.high = prediction.value;
      } else {
        prediction.transform.range = {};
      }
      double noise = posterior.noise_sd[sensor];
      if (sensor < network.nodes()) noise *= posterior.SdFactor(posterior.Cell(step, sensor));
      if (!readings.sd.empty() && !std::isnan(readings.sd[cell]))
        noise = prediction.transform.ForwardSd(prediction.value, readings.sd[cell]);
      prediction.estimate.sd = std::hypot(prediction.estimate.sd, noise);
      predictions.push_back(prediction);
    }
  }
  return predictions;
}

absl::StatusOr<std::vector<Prediction>> Predict(Backend& backend, const Network& network,
                                                const ModelOptions& options, const Fit& fit,
                                                const Readings& history, const CellMask& hidden,
                                                const StopRequest& stop) {
  const Readings readings = history.Last(std::min(history.steps, hidden.steps + fit.chain.reach));
  ASSIGN_OR_RETURN(const Posterior posterior,
                   SolveRoughly(backend, network, options, fit, Without(hidden, readings), stop));
  return PredictionsOf(network, posterior, readings, hidden);
}

Score ScoreOf(const std::vector<Prediction>& predictions, double sd_factor) {
  ScoreSum sum;
  for (const Prediction& prediction : predictions)
    sum.Add(prediction.transform, prediction.estimate.mean, sd_factor * prediction.estimate.sd,
            prediction.value);
  return sum.Mean();
}

}  // namespace stdgmrf
