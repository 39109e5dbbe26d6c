// The running means, variances and covariance of pairs of values, by Welford's method.

#pragma once

#include <cmath>

namespace stdgmrf {

struct PairedMoments {
  // A pair with a NaN counts for nothing.
  void Add(double x, double y) {
    if (std::isnan(x + y)) return;
    const double x_change = x - x_mean;
    const double y_change = y - y_mean;
    ++count;
    x_mean += x_change / count;
    y_mean += y_change / count;
    x_squares += x_change * (x - x_mean);
    y_squares += y_change * (y - y_mean);
    products += x_change * (y - y_mean);
  }
  void Add(double x) { Add(x, x); }

  // These are zero where they are not defined.
  double XSd() const { return count > 0 ? std::sqrt(x_squares / count) : 0; }
  double YSd() const { return count > 0 ? std::sqrt(y_squares / count) : 0; }
  double Correlation() const {
    return x_squares > 0 && y_squares > 0 ? products / std::sqrt(x_squares) / std::sqrt(y_squares)
                                          : 0;
  }

  double count = 0;
  double x_mean = 0;
  double y_mean = 0;
  // About the means.
  double x_squares = 0;
  double y_squares = 0;
  double products = 0;
};

}  // namespace stdgmrf
