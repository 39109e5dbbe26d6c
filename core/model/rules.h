// The names of the rules around the exact model, by which ModelOptions::without switches one off.
// The corrections have names too; see corrections/corrections.h. docs/accuracy.md has what the main
// ones earn.

#pragma once

#include <array>
#include <string_view>

namespace stdgmrf::rules {

// The choice of a root or a logarithm.
inline constexpr std::string_view kTransform = "transform";
// Scales that lean on the neighbours'.
inline constexpr std::string_view kScalePeers = "scale_peers";
// Daily and weekly curves.
inline constexpr std::string_view kRhythms = "rhythms";
// The curve of the spread.
inline constexpr std::string_view kRhythmOfSpread = "rhythm_of_spread";
// Hours at which a sensor always reads the same.
inline constexpr std::string_view kRestingHours = "resting_hours";
// Cycles of any period.
inline constexpr std::string_view kCycles = "cycles";
// Harmonics in the trend.
inline constexpr std::string_view kHarmonics = "harmonics";
// Less weight on rough spells.
inline constexpr std::string_view kStepWeights = "step_weights";
// Leaving long gaps out of a sensor's gradient.
inline constexpr std::string_view kGradientMask = "gradient_mask";
// Trying neighbours from the readings.
inline constexpr std::string_view kGraphRace = "graph_race";
// Trying no temporal edges, with which slow readings stray in long gaps.
inline constexpr std::string_view kSlowRace = "slow_race";
// Mixing a tight and a loose prior.
inline constexpr std::string_view kShrinkageMix = "shrinkage_mix";
// Calibrating a brief history's bands on six sets of blocks.
inline constexpr std::string_view kBriefFolds = "brief_folds";

// These shape what training learns.
inline constexpr std::array kOfTraining = {
    kTransform,   kScalePeers,   kRhythms,   kRhythmOfSpread, kRestingHours, kCycles,    kHarmonics,
    kStepWeights, kGradientMask, kGraphRace, kSlowRace,       kShrinkageMix, kBriefFolds};

// The parts of the screen. They earn little on sound readings, and stay for the faults that they
// stop; tests/core/faults_test.cc and health_test.cc show those.
inline constexpr std::string_view kHealth = "health";
inline constexpr std::string_view kOutOfRange = "out_of_range";
inline constexpr std::string_view kStuck = "stuck";
inline constexpr std::string_view kSpike = "spike";
inline constexpr std::string_view kReview = "review";
// Volatility's three signs, and a rough spell that lasts into a gap.
inline constexpr std::string_view kResidualSign = "volatility_residual";
inline constexpr std::string_view kSpreadSign = "volatility_spread";
inline constexpr std::string_view kMovementSign = "volatility_movement";
inline constexpr std::string_view kLastingSpell = "volatility_lasting";
// The experts for forecasts.
inline constexpr std::string_view kForecastExperts = "forecast_experts";
// A short record's own level, in place of its neighbours'.
inline constexpr std::string_view kSiteLine = "site_line";
// Elevation and the like, for places.
inline constexpr std::string_view kSiteFeatures = "site_features";

// These can be switched off in a trained model too.
inline constexpr std::array kOfAnswers = {
    kHealth,     kOutOfRange,   kStuck,        kSpike,           kReview,   kResidualSign,
    kSpreadSign, kMovementSign, kLastingSpell, kForecastExperts, kSiteLine, kSiteFeatures};

}  // namespace stdgmrf::rules
