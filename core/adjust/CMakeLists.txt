stdgmrf_library(adjust
  SOURCES
    estimates.cc
    fault_review.cc
    kriging.cc
    kriging_blend.cc
    site_line.cc
    volatility.cc
  PUBLIC stdgmrf_model
  PRIVATE Eigen3::Eigen)
