stdgmrf_library(learn
  SOURCES
    adam.cc
    elbo_trainer.cc
    held_out.cc
    likelihood_trainer.cc
    train.cc
    variational_posterior.cc
  PUBLIC stdgmrf_solve)
