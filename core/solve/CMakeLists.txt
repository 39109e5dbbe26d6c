stdgmrf_library(solve
  SOURCES
    banded_factor.cc
    banded_smoother.cc
    cg_smoother.cc
    conjugate_gradients.cc
    forward_run.cc
    posterior_system.cc
    smoother.cc
    time_line_preconditioner.cc
  PUBLIC stdgmrf_model
  PRIVATE Eigen3::Eigen)
