# train -> evaluate -> infer -> screen, solve, corrections -> model -> data -> stats -> graph
# model -> backend
add_subdirectory(backend)
add_subdirectory(graph)
add_subdirectory(stats)
add_subdirectory(data)
add_subdirectory(model)
add_subdirectory(screen)
add_subdirectory(solve)
add_subdirectory(corrections)
add_subdirectory(infer)
add_subdirectory(evaluate)
add_subdirectory(train)
