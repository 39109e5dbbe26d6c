stdgmrf_library(graph
  SOURCES
    cache_order.cc
    coarsening.cc
    delaunay.cc
    geometry.cc
    graph.cc
    network.cc
    pattern.cc
    selected_inverse.cc
    spectrum.cc
  PRIVATE Eigen3::Eigen PkgConfig::QHULL stdgmrf_backend)
