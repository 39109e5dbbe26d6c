// Corrects the estimates after the last reading, and lets them settle on what is usual.
//
// The likelihood looks one step ahead, so the dynamics alone forecast poorly many steps ahead. Two
// linear regressions, which all nodes share, are therefore fitted for each of several horizons:
//
//   one adds to the model's own forecast, and pulls toward the usual level;
//   one adds to the last value, and sees only differences, so it survives a change of level.
//
// Their mean is the forecast. Its sd is the exact posterior's, times a factor that is calibrated
// for the horizon, and follows how rough the last steps were. forecast_features.h lists the terms.
//
// Beyond H steps, the forecast keeps the share k = kept^(h / H - 1) of its departure from the usual
// value. Its variance moves to the usual one as 1 - k², as that of an autoregression does.

#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/corrections/correction.h"
#include "core/corrections/forecast/forecast_experts.h"

namespace stdgmrf {

inline constexpr int kForecastRegressions = 2;
inline constexpr int kForecastTerms = 15;
inline constexpr int kSpreadTerms = 4;

// How forecasts from the training's own steps did, in the readings' unit.
struct ForecastSkill {
  double rmse = 0;
  double last_value_rmse = 0;
  double usual_value_rmse = 0;
  double coverage = 0;  // Of the central 90% interval.
};

// The initial values correct nothing.
struct ForecastFit {
  struct Horizon {
    int steps = 0;
    std::array<std::array<double, kForecastTerms>, kForecastRegressions> weights = {};
    std::array<double, kSpreadTerms> spread_weights = {};  // Of the sd's logarithm.
    // Each node's mean absolute change over this many steps; zero where it is not known.
    std::vector<float> usual_change;
    ForecastSkill skill;
  };

  std::vector<Horizon> horizons;  // Ascending from one step. Empty for a short record.
  int lookback = 0;               // The steps before its origin that a forecast reads.
  int cycle = 0;                  // The steps in a day, or in a week of days; zero for neither.
  int settle_after = 0;           // H
  double kept = 0;
  std::vector<Gaussian> usual;  // Each node's readings, less their trend.
};

class Forecast final : public Correction {
 public:
  static constexpr std::string_view kName = "forecast";

  absl::Status Fit(const TrainingRecord& record) override;
  void Apply(const SolvedModel& model, Estimates& estimates) const override;
  void Transfer(Archive& archive) override;
  // Such a node takes the mean of the others' usual values.
  void AddNodes(int count) override;
  int lookback() const override { return fit_.lookback; }

  // The skills are not stored.
  const std::vector<ForecastFit::Horizon>& horizons() const { return fit_.horizons; }

 private:
  ForecastExperts::Reach reach() const { return {fit_.lookback, fit_.cycle, fit_.settle_after}; }

  ForecastFit fit_;
  ForecastExperts experts_;
};

}  // namespace stdgmrf
