stdgmrf_library(data
  SOURCES
    correlation_graph.cc
    covariate_gaps.cc
    direction.cc
    peers.cc
    periodic_means.cc
    profile_fit.cc
    readings.cc
    scale_fit.cc
    score.cc
    sensor_scales.cc
    step_screen.cc
    suspects.cc
    transform_choice.cc
    value_transform.cc
  PUBLIC stdgmrf_graph
  PRIVATE Eigen3::Eigen)
