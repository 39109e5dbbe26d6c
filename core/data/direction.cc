#include "core/data/direction.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/data/error_codes.h"

namespace stdgmrf {

double Circle::ToRadians(double value) const { return 2 * std::numbers::pi * value / period_; }

double Circle::FromRadians(double angle) const { return angle * period_ / (2 * std::numbers::pi); }

double Circle::Wrap(double value) const {
  const double wrapped = value - period_ * std::floor(value / period_);
  return wrapped < period_ ? wrapped : 0;
}

double Circle::Turn(double from, double to) const { return std::remainder(to - from, period_); }

double Circle::AngleOf(double cosine, double sine) const {
  return Wrap(FromRadians(std::atan2(sine, cosine)));
}

bool Circle::Holds(double value) const {
  if (value >= 0 && value <= period_) return true;
  return value >= -period_ && value <= 2 * period_ && !IsErrorCode(value);
}

double Circle::Mean(std::span<const double> values, std::span<const double> weights) const {
  double cosine = 0;
  double sine = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    const double weight = weights.empty() ? 1 : weights[i];
    cosine += weight * std::cos(ToRadians(values[i]));
    sine += weight * std::sin(ToRadians(values[i]));
  }
  return AngleOf(cosine, sine);
}

Gaussian Circle::FromComponents(Gaussian cosine, Gaussian sine) const {
  // With a wider sd, all directions are as good as equally likely.
  constexpr double kWidest = std::numbers::pi;
  const double doubt = std::hypot(cosine.sd, sine.sd) / std::hypot(cosine.mean, sine.mean);
  return {AngleOf(cosine.mean, sine.mean),
          FromRadians(std::fmin(std::sqrt(std::log1p(doubt * doubt)), kWidest))};
}

Marginal Circle::Describe(Gaussian direction, double z) const {
  const double reach = std::min(z * direction.sd, period_ / 2);
  return {direction.mean, direction.sd, direction.mean, direction.mean - reach,
          direction.mean + reach};
}

}  // namespace stdgmrf
