stdgmrf_library(screen
  SOURCES
    health/health_check.cc
    health/network_search.cc
    health/peer_model.cc
    health/span_search.cc
    health/span_size.cc
    review.cc
    screen.cc
    step_screen.cc
    suspects.cc
  PUBLIC stdgmrf_model
  PRIVATE Eigen3::Eigen)
