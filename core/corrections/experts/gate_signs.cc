#include "core/corrections/experts/gate_signs.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {

std::optional<Signs> Signs::Of(const Case& cell) {
  // No expert is that much surer than the model for any reason but a run of equal readings.
  constexpr double kLeastDoubt = -3;
  const Marginal marginal = cell.transform.Describe(cell.solved.mean, cell.solved.sd, 0);
  if (!(marginal.sd > 0)) return std::nullopt;
  std::array<Gaussian, kMostExperts> opinions = cell.opinions.of;
  opinions[kModel] = {marginal.mean, marginal.sd};
  const Gaussian line = opinions[kLine];
  const ValueRange seen = cell.opinions.seen;
  Signs signs = {opinions[kModel], std::log(cell.opinions.distance) - 1};
  ValueRange support = {cell.transform.non_negative ? 0 : -HUGE_VAL};
  if (cell.transform.kind != TransformKind::kNone && line.sd > 0 && seen.high > seen.low) {
    signs.height = std::clamp((line.mean - seen.low) / (seen.high - seen.low) - 0.5, 0.0, 1.5);
    support.high = std::max(seen.high, support.low);
    for (const Gaussian opinion : std::span(opinions).subspan(kLine)) {
      if (opinion.sd > 0) support.high = std::max(support.high, opinion.mean + opinion.sd);
    }
  }
  for (int k = 0; k < kMostExperts; ++k) {
    if (!(opinions[k].sd > 0)) continue;
    const double mean = cell.transform.range.Clamp(std::max(opinions[k].mean, support.low));
    signs.present[k] = 1;
    signs.shifts[k] = (support.Clamp(mean) - marginal.mean) / marginal.sd;
    signs.doubts[k] = std::max(std::log(opinions[k].sd / marginal.sd), kLeastDoubt);
    signs.moves[k] = line.sd > 0 ? std::log1p(std::abs(mean - line.mean) / line.sd) : 0;
  }
  return signs;
}

PerExpert Signs::Weights(const Logits& logits) const {
  PerExpert scores = -logits[kDoubtLogit] * doubts - logits[kMoveLogit] * moves;
  scores.tail<kOthers>() +=
      (logits.segment<kOthers>(kLevelLogits) + distance * logits.segment<kOthers>(kDistanceLogits))
          .array();
  scores[kModel] -= height * logits[kHeightLogits];
  scores[kLine] += height * logits[kHeightLogits + 1];
  scores = (present > 0).select(scores, -HUGE_VAL);
  scores = present * (scores - scores.maxCoeff()).exp();
  return scores / scores.sum();
}

Logits Signs::Gradient(const PerExpert& weights) const {
  const PerExpert pulls = weights * (shifts - Shift(weights));
  Logits gradient;
  gradient << pulls.tail<kOthers>(), distance * pulls.tail<kOthers>(), -(pulls * doubts).sum(),
      -(pulls * moves).sum(), -height * pulls[kModel], height * pulls[kLine];
  return gradient;
}

double Signs::SdFactor(const PerExpert& weights) const {
  // The experts' own sd are rough, and they share much of their error, so both count only in part.
  constexpr double kOfDoubt = 0.35;
  constexpr double kOfDisagreement = 0.25;
  constexpr double kMostDisagreement = 8;
  const double disagreement = (weights * (shifts - Shift(weights)).square()).sum();
  return std::exp(kOfDoubt * (weights * doubts.min(1)).sum()) *
         std::pow(1 + std::min(disagreement, kMostDisagreement), kOfDisagreement);
}

}  // namespace stdgmrf
