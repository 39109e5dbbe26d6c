# learn -> infer -> adjust, solve -> model -> data -> graph, backend
add_subdirectory(backend)
add_subdirectory(graph)
add_subdirectory(data)
add_subdirectory(model)
add_subdirectory(solve)
add_subdirectory(adjust)
add_subdirectory(infer)
add_subdirectory(learn)
