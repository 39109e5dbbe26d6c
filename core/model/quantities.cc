#include "core/model/quantities.h"

#include <cmath>
#include <utility>

#include "base/check.h"

namespace stdgmrf {

Quantities::Quantities(const ModelOptions& options, std::vector<Quantity> all)
    : all_(std::move(all)) {
  STDGMRF_CHECK(size() > 0 && size() <= kMostQuantities);
  for (int quantity = 0; quantity < size(); ++quantity) {
    const auto& [transform, range, circle] = all_[quantity];
    ModelOptions own = options;
    own.transform = circle ? TransformKind::kNone : transform;
    own.range = range;
    if (own.noise && !own.standardized_noise) {
      if (circle) own.noise = circle->ToRadians(*own.noise);
      if (quantity > 0) own.noise.reset();
    }
    components_.insert(components_.end(), circle ? 2 : 1, {quantity, own});
    first_.push_back(static_cast<int>(components_.size()));
  }
}

Readings Quantities::ComponentReadings(int component, const Readings& readings) const {
  const int quantity = components_[component].quantity;
  const std::optional<Circle>& circle = all_[quantity].circle;
  Readings own = readings;
  if (!circle) return own;
  const bool cosine = component == first_[quantity];
  for (double& value : own.value) {
    const double angle = circle->Holds(value) ? circle->ToRadians(circle->Wrap(value)) : kNoValue;
    value = cosine ? std::cos(angle) : std::sin(angle);
  }
  for (double& sd : own.sd) sd = circle->ToRadians(sd);
  return own;
}

}  // namespace stdgmrf
