stdgmrf_library(solve
  SOURCES
    average.cc
    banded_factor.cc
    banded_solver.cc
    conjugate_gradients.cc
    forecast.cc
    kriged_sensor.cc
    places.cc
    posterior.cc
    posterior_solver.cc
    posterior_system.cc
    samples.cc
    screening.cc
    smoother.cc
    stand_ins.cc
    tail_update.cc
    time_line_preconditioner.cc
  PUBLIC stdgmrf_model
  PRIVATE Eigen3::Eigen)
