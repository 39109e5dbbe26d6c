// Positions in the plane or on the Earth, and what the graph needs of them.

#pragma once

#include <cmath>
#include <vector>

namespace stdgmrf {

struct Point {
  double x = 0;
  double y = 0;

  double Length() const { return std::hypot(x, y); }
};

// A point in three dimensions, between two of which a distance needs no trigonometry.
struct Chord {
  double x = 0;
  double y = 0;
  double z = 0;

  double SquaredDistance(const Chord& to) const {
    return (to.x - x) * (to.x - x) + (to.y - y) * (to.y - y) + (to.z - z) * (to.z - z);
  }
};

struct Positions {
  // If so, x is the longitude and y the latitude in degrees, and lengths are in kilometres.
  bool geographic = false;
  std::vector<Point> points;  // Empty where positions are unknown.

  // The way from one node to another. On the Earth: east and north, along the great circle.
  Point Offset(int from, int to) const;
  // Any point of the same kind as these.
  Chord InSpace(Point point) const;

  // Points in a plane with the same Delaunay triangulation. The stereographic projection maps
  // circles to circles, so this holds on the sphere too, across poles and the date line.
  std::vector<Point> Planar() const;
};

}  // namespace stdgmrf
