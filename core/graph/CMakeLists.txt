stdgmrf_library(graph
  SOURCES
    delaunay.cc
    geometry.cc
    graph.cc
    network.cc
    pattern.cc
    selected_inverse.cc
    spectrum.cc
  PRIVATE Eigen3::Eigen PkgConfig::QHULL)
