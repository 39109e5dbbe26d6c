cmake_minimum_required(VERSION 3.25)
# The Python package reads its version from this line too.
project(stdgmrf VERSION 0.3.0 LANGUAGES C CXX)

option(STDGMRF_CUDA "Build the CUDA back end if the toolkit is found" ON)
option(STDGMRF_TESTS "Build the tests and benchmarks" ON)
option(STDGMRF_WERROR "Treat warnings as errors" OFF)
set(STDGMRF_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/cuda.cmake)

add_subdirectory(base)
add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)
include(cmake/install.cmake)
if(STDGMRF_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
