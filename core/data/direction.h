// Directions, such as the wind's, whose scale ends where it starts.
//
// A model sees a direction as two ordinary series, its cosine and its sine, so nothing jumps
// between 359° and 1°. If their estimates have the mean vector m and the variances v₁ and v₂, the
// direction is described as a normal distribution that is wrapped around the circle:
//
//   centre = the angle of m,   sd² = log(1 + (v₁ + v₂) / |m|²)   (in radians)
//
// That keeps the share of a unit vector's length that the estimates leave in doubt. So the sd is
// wide between two opposite readings, however sure their cosine and sine are.

#pragma once

#include <span>

#include "core/data/value_transform.h"

namespace stdgmrf {

class Circle {
 public:
  explicit Circle(double period) : period_(period) {}

  double ToRadians(double value) const;
  double FromRadians(double angle) const;
  // From zero up to the period.
  double Wrap(double value) const;
  // The shorter way from `from` to `to`, with its sign.
  double Turn(double from, double to) const;
  // That of a vector, wrapped.
  double AngleOf(double cosine, double sine) const;

  // Vanes count from -180 or up to 540 too. Anything further out, or an error code, is no
  // direction.
  bool Holds(double value) const;
  // The angle of the sum of their unit vectors. The weights may be empty.
  double Mean(std::span<const double> values, std::span<const double> weights = {}) const;

  // Its centre and its sd, in the readings' unit.
  Gaussian FromComponents(Gaussian cosine, Gaussian sine) const;
  // The bounds lie `z` sd from the centre, and at most half a turn. They are not wrapped, so that
  // lower <= mean <= upper holds as for any quantity.
  Marginal Describe(Gaussian direction, double z) const;

 private:
  double period_;
};

}  // namespace stdgmrf
