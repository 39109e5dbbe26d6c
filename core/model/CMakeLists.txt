stdgmrf_library(model
  SOURCES
    architecture.cc
    dynamics.cc
    encoding.cc
    estimates.cc
    gradient_mask.cc
    layer_stack.cc
    layers/coupling_layer.cc
    layers/formula_layer.cc
    layers/layer.cc
    layers/learned_weights_layer.cc
    layers/neural_layers.cc
    layers/spatial_layers.cc
    layers/temporal_layers.cc
    options.cc
    parameters.cc
    prior.cc
    quantities.cc
    shared_and_own.cc
    stacked_model.cc
    summed_table.cc
    trend.cc
    unread_sensors.cc
    workspace.cc
  PUBLIC stdgmrf_backend stdgmrf_data
  PRIVATE Eigen3::Eigen)
