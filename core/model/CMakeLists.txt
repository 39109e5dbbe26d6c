stdgmrf_library(model
  SOURCES
    architecture.cc
    attendance.cc
    covariate_gaps.cc
    dynamics.cc
    encoding.cc
    layer_stack.cc
    layers/formula_layer.cc
    layers/layer.cc
    layers/learned_weights_layer.cc
    layers/neural_layers.cc
    layers/spatial_layers.cc
    layers/temporal_layers.cc
    options.cc
    parameters.cc
    prior.cc
    score.cc
    shared_and_own.cc
    suspects.cc
    unread_sensors.cc
    value_transform.cc
    volatility.cc
    workspace.cc
  PUBLIC stdgmrf_backend stdgmrf_graph
  PRIVATE Eigen3::Eigen)
