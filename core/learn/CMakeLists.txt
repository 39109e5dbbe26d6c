stdgmrf_library(learn
  SOURCES
    adam.cc
    baselines.cc
    calibration.cc
    censored_trainer.cc
    corrections.cc
    elbo_trainer.cc
    evaluation.cc
    forecast_fit.cc
    forecast_regression.cc
    held_out.cc
    held_out_cells.cc
    likelihood_trainer.cc
    live_fit.cc
    live_regression.cc
    memory_estimate.cc
    predictions.cc
    question_scores.cc
    replay.cc
    safety_net.cc
    selection.cc
    phases.cc
    step_weights.cc
    train.cc
    variational_posterior.cc
  PUBLIC stdgmrf_infer
  PRIVATE Eigen3::Eigen)
