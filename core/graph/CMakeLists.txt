stdgmrf_library(graph
  SOURCES delaunay.cc geometry.cc graph.cc network.cc pattern.cc spectrum.cc
  PRIVATE Eigen3::Eigen PkgConfig::QHULL)
