stdgmrf_library(corrections
  SOURCES
    corrections.cc
    forecast/forecast.cc
    forecast/forecast_features.cc
    forecast/forecast_fit.cc
    forecast/forecast_regression.cc
    live_edge/live_edge.cc
    live_edge/live_fit.cc
    live_edge/live_regression.cc
    outliers/outliers.cc
    places/kriging.cc
    places/kriging_blend.cc
    places/site_drift.cc
    places/site_line.cc
    volatility/volatility.cc
  PUBLIC stdgmrf_model
  PRIVATE Eigen3::Eigen)
