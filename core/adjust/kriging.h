// Estimates where there is no sensor.
//
// The graph has no node there, and a new one would have no learned terms. So a place is modelled
// given the nodes: their ordinary kriging, plus an independent residual. The variogram is
// c (nugget + distance^power), chosen and scaled by leaving out one sensor at a time, so the error
// bars include the differences in level between sites.

#pragma once

#include <vector>

#include "core/adjust/estimates.h"

namespace stdgmrf {

// The positions and the posterior must outlive it.
class Kriging {
 public:
  struct Place {
    std::vector<int> nodes;  // Nearest first.
    std::vector<double> weights;
    double variogram = 0;  // The kriging variance, before scaling.
  };

  Kriging(const Positions& positions, const Estimates& estimates);
  // From these nodes alone, which have readings.
  Kriging(const Positions& positions, const Estimates& estimates, std::vector<int> from);

  // A sensor's own position gives that sensor.
  Place Locate(Point point) const;
  // Needs another node to krige from.
  Place LocateFromOthers(int node) const;
  // The nodes' errors are taken to be perfectly correlated, which can only overstate their share.
  Gaussian At(int step, const Place& place, bool with_noise) const;

 private:
  struct Variogram {
    double power = 1;
    double nugget = 0.01;
  };

  // Among the nodes that have readings, other than `except`.
  std::vector<int> Nearest(const Chord& point, int except) const;
  Place Krige(const Chord& point, std::vector<int> nodes, Variogram variogram) const;
  double Mean(int step, const Place& place) const;
  void CrossValidate();

  const Positions& positions_;
  const Estimates& estimates_;
  std::vector<Chord> points_;
  std::vector<int> read_;
  double spacing_ = 1;  // The unit of distance.
  Variogram variogram_;
  double scale_ = 1;  // With one sensor nothing is known, so a place varies as much as it does.
};

}  // namespace stdgmrf
