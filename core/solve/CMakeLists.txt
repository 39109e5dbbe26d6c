stdgmrf_library(solve
  SOURCES
    conjugate_gradients.cc
    posterior.cc
    posterior_solver.cc
    posterior_system.cc
    time_line_preconditioner.cc
  PUBLIC stdgmrf_model)
