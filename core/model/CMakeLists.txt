stdgmrf_library(model
  SOURCES
    architecture.cc
    covariate_gaps.cc
    dynamics.cc
    encoding.cc
    layer_stack.cc
    layers/formula_layer.cc
    layers/layer.cc
    layers/neural_layers.cc
    layers/spatial_layers.cc
    layers/temporal_layers.cc
    options.cc
    parameters.cc
    prior.cc
    shared_and_own.cc
    value_transform.cc
    volatility.cc
    workspace.cc
  PUBLIC stdgmrf_backend stdgmrf_graph
  PRIVATE Eigen3::Eigen)
