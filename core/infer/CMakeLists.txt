stdgmrf_library(infer
  SOURCES
    average.cc
    censoring.cc
    context.cc
    defaults.cc
    dynamics.cc
    posterior.cc
    reviewed_solve.cc
    samples.cc
    tail_update.cc
  PUBLIC stdgmrf_adjust stdgmrf_solve
  PRIVATE Eigen3::Eigen)
