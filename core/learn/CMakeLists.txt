stdgmrf_library(learn
  SOURCES
    adam.cc
    elbo_trainer.cc
    likelihood_trainer.cc
    train.cc
    variational_posterior.cc
  PUBLIC stdgmrf_solve)
