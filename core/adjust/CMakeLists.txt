stdgmrf_library(adjust
  SOURCES
    estimates.cc
    fault_review.cc
    forecast.cc
    forecast_features.cc
    kriging.cc
    kriging_blend.cc
    live_edge.cc
    place_kriging.cc
    site_drift.cc
    site_line.cc
    volatility.cc
  PUBLIC stdgmrf_model
  PRIVATE Eigen3::Eigen)
