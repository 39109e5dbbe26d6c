stdgmrf_library(data
  SOURCES
    covariate_gaps.cc
    readings.cc
    score.cc
    suspects.cc
    value_transform.cc
  PUBLIC stdgmrf_graph)
