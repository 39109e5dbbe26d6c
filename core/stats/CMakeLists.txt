stdgmrf_library(stats
  SOURCES
    calibrator.cc
    hold_out.cc
    inner_products.cc
    neighbours.cc
    ridge.cc
  PUBLIC stdgmrf_graph
  PRIVATE Eigen3::Eigen stdgmrf_backend)
