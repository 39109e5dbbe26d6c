// The layers and terms of a model, and the place of their parameters in one flat vector.
//
// It describes S, F, b and the trend m of the prior in prior.h, and the noise of the readings. It
// holds no values, so one architecture serves every step of a training.
//
// Each term of a sensor or an edge is an offset from a value that all share, under a Gaussian
// prior. Large networks go without the edges' spatial weights, whose log-determinant needs a quick
// sparse factor. A harmonic needs a window that holds its cycle more than once, read at every
// phase.

#pragma once

#include <span>
#include <vector>

#include "core/graph/network.h"
#include "core/model/encoding.h"
#include "core/model/layers/layer.h"
#include "core/model/options.h"
#include "core/model/shared_and_own.h"

namespace stdgmrf {

// Immutable and free of any back end. The network must outlive it.
class Architecture {
 public:
  // The options must be valid.
  Architecture(const Network& network, const ModelOptions& options, const Encoding& encoding);

  // Of ready-made layers and a fixed noise, without a trend.
  struct Stacks {
    Layers initial;
    Layers spatial;
    std::vector<Layers> lags;
    int parts = 1;
  };
  Architecture(const Network& network, const ModelOptions& options, Stacks stacks,
               std::vector<double> noise_sd);

  // With the neighbours that the encoding learned, if it did.
  const Network& network() const { return network_; }
  const ModelOptions& options() const { return options_; }
  bool varies() const { return options_.varies(covariates_); }
  // Equal runs of nodes, between which only the last spatial layer has edges.
  int parts() const { return parts_; }
  int covariates() const { return covariates_; }
  const ParameterLayout& layout() const { return layout_; }

  int order() const { return static_cast<int>(lags_.size()); }
  const Layers& initial() const { return initial_; }  // S for the first `order` steps.
  const Layers& spatial() const { return spatial_; }  // S for the rest.
  const std::vector<Layers>& lags() const { return lags_; }

  // The trend's coefficients, [node][feature]. The plain model has no columns.
  const SharedAndOwn& trend() const { return trend_; }
  int trend_time_features() const { return trend_time_features_; }

  bool learns_noise() const { return log_noise_.columns() > 0; }
  // Each sensor's noise sd, standardised.
  std::vector<double> NoiseSd(std::span<const double> parameters) const;
  const SharedAndOwn& log_noise() const { return log_noise_; }

  // Multiplies the sd of the innovations, and of the noise if it is learned. For a model without
  // biases, that scales every posterior sd and leaves the mean alone.
  void Widen(double factor, std::span<double> parameters) const;

 private:
  const Network& network_;
  std::shared_ptr<const Network> learned_network_;  // Keeps `network_` alive, if it is that.
  ModelOptions options_;
  int covariates_;
  int parts_ = 1;
  ParameterLayout layout_;
  Layers initial_;
  Layers spatial_;
  std::vector<Layers> lags_;
  SharedAndOwn trend_;
  int trend_time_features_ = 0;
  SharedAndOwn log_noise_;
  std::vector<double> fixed_noise_;
};

}  // namespace stdgmrf
