stdgmrf_library(infer
  SOURCES
    average.cc
    censoring.cc
    context.cc
    defaults.cc
    direction_average.cc
    dynamics.cc
    joint_fit.cc
    joint_posterior.cc
    posterior.cc
    quantity_posterior.cc
    reviewed_solve.cc
    samples.cc
    tail_update.cc
  PUBLIC stdgmrf_adjust stdgmrf_solve
  PRIVATE Eigen3::Eigen)
