stdgmrf_library(learn
  SOURCES
    adam.cc
    baselines.cc
    calibration.cc
    corrections.cc
    elbo_trainer.cc
    evaluation.cc
    held_out.cc
    held_out_cells.cc
    likelihood_trainer.cc
    memory_estimate.cc
    predictions.cc
    step_weights.cc
    train.cc
    variational_posterior.cc
  PUBLIC stdgmrf_infer)
