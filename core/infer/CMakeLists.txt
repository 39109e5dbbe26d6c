stdgmrf_library(infer
  SOURCES
    average.cc
    context.cc
    defaults.cc
    dynamics.cc
    posterior.cc
    samples.cc
    tail_update.cc
  PUBLIC stdgmrf_adjust stdgmrf_solve
  PRIVATE Eigen3::Eigen)
