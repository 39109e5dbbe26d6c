# learn -> solve -> model -> graph, backend
add_subdirectory(backend)
add_subdirectory(graph)
add_subdirectory(model)
add_subdirectory(solve)
add_subdirectory(learn)
