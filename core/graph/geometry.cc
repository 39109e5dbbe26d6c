#include "core/graph/geometry.h"

#include <algorithm>
#include <numbers>

namespace stdgmrf {
namespace {

constexpr double kEarthRadiusKm = 6371.0088;
constexpr double kRadiansPerDegree = std::numbers::pi / 180;

// A point of the unit sphere in the frame of an observer on it.
struct LocalVector {
  double east;
  double north;
  double up;
};

LocalVector SeenFrom(Point observer, Point point) {
  const double from = observer.y * kRadiansPerDegree;
  const double to = point.y * kRadiansPerDegree;
  const double turn = (point.x - observer.x) * kRadiansPerDegree;
  return {std::cos(to) * std::sin(turn),
          std::cos(from) * std::sin(to) - std::sin(from) * std::cos(to) * std::cos(turn),
          std::sin(from) * std::sin(to) + std::cos(from) * std::cos(to) * std::cos(turn)};
}

Point Centroid(const std::vector<Point>& points) {
  LocalVector sum = {0, 0, 0};
  for (const Point point : points) {
    const LocalVector vector = SeenFrom({0, 0}, point);
    sum = {sum.east + vector.east, sum.north + vector.north, sum.up + vector.up};
  }
  return {std::atan2(sum.east, sum.up) / kRadiansPerDegree,
          std::atan2(sum.north, std::hypot(sum.east, sum.up)) / kRadiansPerDegree};
}

}  // namespace

Point Positions::Offset(int from, int to) const {
  if (!geographic) return {points[to].x - points[from].x, points[to].y - points[from].y};
  const LocalVector seen = SeenFrom(points[from], points[to]);
  const double sine = std::hypot(seen.east, seen.north);
  const double distance = kEarthRadiusKm * std::atan2(sine, seen.up);
  if (sine == 0) return {0, distance};
  return {distance * seen.east / sine, distance * seen.north / sine};
}

Chord Positions::InSpace(Point point) const {
  if (!geographic) return {point.x, point.y, 0};
  const LocalVector unit = SeenFrom({0, 0}, point);
  return {kEarthRadiusKm * unit.east, kEarthRadiusKm * unit.north, kEarthRadiusKm * unit.up};
}

std::vector<Point> Positions::Planar() const {
  if (!geographic) return points;
  const Point centre = Centroid(points);
  std::vector<Point> projected;
  projected.reserve(points.size());
  for (const Point point : points) {
    const LocalVector seen = SeenFrom(centre, point);
    const double shrink = std::max(1 + seen.up, 1e-6);  // The antipode maps to infinity.
    projected.push_back({seen.east / shrink, seen.north / shrink});
  }
  return projected;
}

}  // namespace stdgmrf
