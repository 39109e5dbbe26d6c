// A seeded network with all that the corrections exist for: gaps, outages of the whole network,
// silent and short-record sensors, spikes of every size, stuck runs, codes and rough spells.

#pragma once

#include <algorithm>
#include <random>

#include "tests/support/smooth_field.h"

namespace stdgmrf {

// The faults and outages fall on both sides of step `kTrained`, up to which tests train.
struct AwkwardNetwork : SmoothField {
  static constexpr int kNodes = 24;
  static constexpr int kSteps = 1000;
  static constexpr int kTrained = 900;

  explicit AwkwardNetwork(uint32_t seed) : SmoothField(kNodes, kSteps, 0, seed), random_(seed) {
    AddWeather(seed % 2 == 0);
    if (seed % 3 == 0) AddCovariate();
    AddFaults();
    AddGaps();
  }

 private:
  int Below(int limit) { return static_cast<int>(random_() % limit); }

  void Blank(int node, int begin, int end) {
    for (int step = begin; step < std::min(end, kSteps); ++step) At(step, node) = kNoValue;
  }

  void AddWeather(bool skewed) {
    std::normal_distribution<double> normal;
    for (int node = 0; node < kNodes; ++node) {
      double drift = 0;
      for (int step = 0; step < kSteps; ++step) {
        double& value = At(step, node);
        drift = 0.99 * drift + 0.1 * normal(random_);
        value += drift + (node == 1 ? -6 : 0) + (step / 60 % 5 == 0 ? 0.5 * normal(random_) : 0);
        if (skewed) {
          value = std::exp(value / 6);
        } else if (step > 930 && step < 990) {
          // The first readings below zero come after the training.
          value -= 24 * std::sin((step - 930) * M_PI / 60);
        }
      }
    }
  }

  // It is known only now and then, and not at all for long.
  void AddCovariate() {
    for (int step = 0; step < kSteps; ++step) {
      for (int node = 0; node < kNodes; ++node) {
        const double wind = std::sin(step / 70.0 + node);
        At(step, node) += wind;
        const bool known = step % 10 == 0 && (step < 100 || (step > 700 && step < 880));
        readings.covariates["wind"].push_back(known ? wind : kNoValue);
      }
    }
  }

  void AddFaults() {
    for (int spike = 0; spike < 40; ++spike) {
      const int step = spike % 2 == 0 ? Below(kSteps) : kTrained + Below(kSteps - kTrained);
      At(step, Below(kNodes)) *= 1.05 + 0.02 * spike;
    }
    for (const int begin : {Below(700), kTrained + Below(50)}) {
      const int node = 5 + Below(kNodes - 5);
      for (int step = begin; step < begin + 30; ++step) At(step, node) = At(begin, node);
      At(begin + Below(30), 4) = -999;
    }
  }

  void AddGaps() {
    for (int gap = 0; gap < 100; ++gap) {
      const int begin = Below(kSteps);
      Blank(Below(kNodes), begin, begin + 1 + Below(gap % 10 == 0 ? 150 : 12));
    }
    Blank(0, 0, kSteps);         // Never read.
    Blank(1, 600, kSteps);       // Stopped for good.
    Blank(2, 0, 850);            // Joined late.
    Blank(3, 0, kTrained + 20);  // Joined after the training.
    const int outage = 300 + Below(200);
    for (int node = 0; node < kNodes; ++node) Blank(node, outage, outage + 40);
  }

  std::mt19937 random_;
};

}  // namespace stdgmrf
