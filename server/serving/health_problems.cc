#include "server/serving/health_problems.h"

#include <algorithm>

#include "base/enum_word.h"

namespace stdgmrf {

static_assert(static_cast<int>(Problem::kOffset) + 1 == v1::HealthProblem::KIND_OFFSET &&
              static_cast<int>(Problem::kDrift) + 1 == v1::HealthProblem::KIND_DRIFT &&
              static_cast<int>(Problem::kGain) + 1 == v1::HealthProblem::KIND_GAIN &&
              static_cast<int>(Problem::kDead) + 1 == v1::HealthProblem::KIND_DEAD);

v1::HealthProblem::Kind ToMessage(Problem problem) {
  return static_cast<v1::HealthProblem::Kind>(static_cast<int>(problem) + 1);
}

std::string KindWord(v1::HealthProblem::Kind kind) {
  return EnumWord(v1::HealthProblem::Kind_Name(kind), "KIND_");
}

std::vector<v1::HealthProblem> ProblemsOf(const ModelSpec& spec,
                                          std::span<const FaultSpan> fault_spans, int node) {
  constexpr double kSecondsPerDay = 86'400;
  std::vector<v1::HealthProblem> problems;
  for (auto found = std::ranges::lower_bound(fault_spans, node, {}, &FaultSpan::node);
       found != fault_spans.end() && found->node == node; ++found) {
    // A fault span that was found in parts is told as its latest.
    if (const auto next = found + 1;
        next != fault_spans.end() && next->node == node && next->since == found->since)
      continue;
    v1::HealthProblem& problem = problems.emplace_back();
    problem.set_kind(ToMessage(found->problem));
    *problem.mutable_start_time() = ToTimestamp(spec.grid.StartOf(found->since));
    if (!found->ongoing)
      *problem.mutable_end_time() = ToTimestamp(spec.grid.StartOf(found->last() + 1));
    problem.set_offset(found->offset);
    if (found->problem == Problem::kDrift)
      problem.set_drift_per_day(found->drift * kSecondsPerDay / spec.options.step_seconds);
    if (found->problem == Problem::kGain) problem.set_gain(found->gain);
    problem.set_left_out(found->gross);
  }
  return problems;
}

}  // namespace stdgmrf
