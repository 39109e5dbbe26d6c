stdgmrf_library(evaluate
  SOURCES
    baselines.cc
    predictions.cc
    safety_net.cc
  PUBLIC stdgmrf_infer)
