stdgmrf_library(solve
  SOURCES
    average.cc
    conjugate_gradients.cc
    places.cc
    posterior.cc
    posterior_solver.cc
    posterior_system.cc
    samples.cc
    screening.cc
    time_line_preconditioner.cc
  PUBLIC stdgmrf_model
  PRIVATE Eigen3::Eigen)
