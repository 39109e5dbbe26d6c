stdgmrf_library(adjust
  SOURCES
    estimates.cc
    fault_review.cc
    kriged_sensor.cc
    kriging.cc
    kriging_blend.cc
    volatility.cc
  PUBLIC stdgmrf_model
  PRIVATE Eigen3::Eigen)
