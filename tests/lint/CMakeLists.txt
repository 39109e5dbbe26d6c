# The target `headers_alone` compiles each header with nothing before it but its own includes. The
# unity build would otherwise hide one that relies on what was included before it.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  ${PROJECT_SOURCE_DIR}/base/*.h ${PROJECT_SOURCE_DIR}/client/*.h ${PROJECT_SOURCE_DIR}/core/*.h
  ${PROJECT_SOURCE_DIR}/proto/*.h ${PROJECT_SOURCE_DIR}/server/*.h ${PROJECT_SOURCE_DIR}/tests/*.h)
if(NOT CMAKE_CUDA_COMPILER)
  list(FILTER headers EXCLUDE REGEX "/cuda/")
endif()

# A header loses no check by following one that it includes anyway. So they are joined in chains,
# and each chain parses Eigen and Protobuf once.
set(chain_ends ${headers})
foreach(header IN LISTS headers)
  file(STRINGS ${PROJECT_SOURCE_DIR}/${header} includes REGEX "^#include \"")
  list(TRANSFORM includes REPLACE "#include \"([^\"]*)\".*" "\\1")
  foreach(included IN LISTS includes)
    if(included IN_LIST chain_ends)
      list(REMOVE_ITEM chain_ends ${included})
      set(before_${header} ${included})
      break()
    endif()
  endforeach()
endforeach()

set(sources)
foreach(header IN LISTS chain_ends)
  set(content)
  set(link ${header})
  while(link)
    string(PREPEND content "#include \"${link}\"\n")
    set(link ${before_${link}})
  endwhile()
  file(CONFIGURE OUTPUT ${header}.cc CONTENT "${content}")
  list(APPEND sources ${CMAKE_CURRENT_BINARY_DIR}/${header}.cc)
endforeach()

add_library(headers_alone OBJECT EXCLUDE_FROM_ALL ${sources})
set_target_properties(headers_alone PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(headers_alone PRIVATE -O0)
target_link_libraries(headers_alone PRIVATE stdgmrf_rpc Eigen3::Eigen $<TARGET_NAME_IF_EXISTS:CUDA::cudart_static>)
