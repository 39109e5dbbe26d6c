stdgmrf_library(data
  SOURCES
    covariate_gaps.cc
    score.cc
    suspects.cc
    value_transform.cc
  PUBLIC stdgmrf_graph)
