#include "core/backend/program.h"

namespace stdgmrf {

StepOrder Stage::order() const {
  return std::visit([]<class Body>(const Body&) { return Body::kOrder; }, kernel);
}

bool Stage::per_lane() const {
  return std::visit([]<class Body>(const Body&) { return Body::kPerLane; }, kernel);
}

double* Stage::sums() const {
  return std::visit(
      []<class Body>([[maybe_unused]] const Body& body) -> double* {
        if constexpr (Body::kReduces) return body.sums;
        return nullptr;
      },
      kernel);
}

int Stage::sum_count() const {
  return std::visit(
      []([[maybe_unused]] const auto& body) {
        if constexpr (requires { body.sum_count; }) return body.sum_count;
        return kLanes;
      },
      kernel);
}

void Pass::Add(StepRange steps, int rows, const Kernel& kernel) {
  if (steps.size() > 0 && rows > 0) stages.push_back({kernel, steps, rows});
}

Pass& Program::NewPass() { return passes_.emplace_back(); }

}  // namespace stdgmrf
