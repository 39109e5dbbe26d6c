# Language, warning and optimisation settings, and the function that declares a library.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
# Parsing the libraries' headers is most of the work, for the compiler and the linter alike.
option(CMAKE_UNITY_BUILD "Compile each target's sources together" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# Only the kernels gain from -O3, and they ask for it.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
  set(CMAKE_CUDA_COMPILER_LAUNCHER ${CCACHE})
endif()

# Options and kernels are aggregates whose unnamed members are meant to keep their defaults.
set(STDGMRF_WARNINGS -Wall -Wextra -Wold-style-cast -Wno-missing-field-initializers -Wno-psabi)
if(STDGMRF_WERROR)
  list(APPEND STDGMRF_WARNINGS -Werror)
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${STDGMRF_WARNINGS}>")
if(STDGMRF_SANITIZE)
  add_compile_options(
    "$<$<COMPILE_LANGUAGE:CXX>:-fsanitize=${STDGMRF_SANITIZE};-fno-sanitize-recover=all>")
  add_link_options(-fsanitize=${STDGMRF_SANITIZE})
endif()

# stdgmrf_library(name SOURCES ... [PUBLIC ...] [PRIVATE ...]) declares stdgmrf_<name>.
function(stdgmrf_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  add_library(stdgmrf_${name} STATIC ${ARG_SOURCES})
  target_include_directories(stdgmrf_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(stdgmrf_${name}
    PUBLIC absl::status absl::statusor absl::strings absl::time ${ARG_PUBLIC}
    PRIVATE ${ARG_PRIVATE})
endfunction()

# For template-heavy code that is never hot, where optimising would only slow the build.
function(stdgmrf_optimise_lightly)
  foreach(target IN LISTS ARGN)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-Og>)
  endforeach()
endfunction()
