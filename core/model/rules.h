// The names of the rules around the exact model, by which ModelOptions::without switches one off.
// The corrections have names too; see corrections/corrections.h. docs/accuracy.md has what each
// earns.

#pragma once

#include <array>
#include <string_view>

namespace stdgmrf::rules {

// These shape what training learns.
inline constexpr std::string_view kTransform = "transform";
inline constexpr std::string_view kScalePeers = "scale_peers";
inline constexpr std::string_view kRhythms = "rhythms";
inline constexpr std::string_view kRhythmOfSpread = "rhythm_of_spread";
inline constexpr std::string_view kRestingHours = "resting_hours";
inline constexpr std::string_view kCycles = "cycles";
inline constexpr std::string_view kHarmonics = "harmonics";
inline constexpr std::string_view kStepWeights = "step_weights";
inline constexpr std::string_view kGradientMask = "gradient_mask";
inline constexpr std::string_view kGraphRace = "graph_race";
inline constexpr std::string_view kSlowRace = "slow_race";
inline constexpr std::string_view kShrinkageMix = "shrinkage_mix";
inline constexpr std::string_view kBriefFolds = "brief_folds";
inline constexpr std::array kOfTraining = {
    kTransform,   kScalePeers,   kRhythms,   kRhythmOfSpread, kRestingHours, kCycles,    kHarmonics,
    kStepWeights, kGradientMask, kGraphRace, kSlowRace,       kShrinkageMix, kBriefFolds};

// These can be switched off in a trained model too.
inline constexpr std::string_view kHealth = "health";
inline constexpr std::string_view kOutOfRange = "out_of_range";
inline constexpr std::string_view kStuck = "stuck";
inline constexpr std::string_view kSpike = "spike";
inline constexpr std::string_view kReview = "review";
inline constexpr std::string_view kResidualSign = "volatility_residual";
inline constexpr std::string_view kSpreadSign = "volatility_spread";
inline constexpr std::string_view kMovementSign = "volatility_movement";
inline constexpr std::string_view kLastingSpell = "volatility_lasting";
inline constexpr std::string_view kForecastExperts = "forecast_experts";
inline constexpr std::string_view kSiteLine = "site_line";
inline constexpr std::string_view kSiteFeatures = "site_features";
inline constexpr std::array kOfAnswers = {
    kHealth,     kOutOfRange,   kStuck,        kSpike,           kReview,   kResidualSign,
    kSpreadSign, kMovementSign, kLastingSpell, kForecastExperts, kSiteLine, kSiteFeatures};

}  // namespace stdgmrf::rules
