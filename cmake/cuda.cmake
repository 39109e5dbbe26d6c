# Enables CUDA where there is a toolkit that can build us. CMAKE_CUDA_COMPILER says whether it did.

if(STDGMRF_CUDA)
  find_package(CUDAToolkit 12.0 QUIET)
endif()
if(NOT STDGMRF_CUDA OR NOT CUDAToolkit_FOUND OR NOT CUDAToolkit_NVCC_EXECUTABLE)
  set(CMAKE_CUDA_COMPILER "")
  message(STATUS "Building without CUDA")
  return()
endif()

if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES)
  # Machine code serves a whole major version, and the last entry's PTX serves what comes later.
  if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
    set(CMAKE_CUDA_ARCHITECTURES 75 80-real 90-real 100-real 120)
  else()
    set(CMAKE_CUDA_ARCHITECTURES 75 80-real 90)
  endif()
endif()
# CMake before 3.25.2 does not know that nvcc has C++20, so it is told after its own checks.
set(CMAKE_CUDA_STANDARD 17)
enable_language(CUDA)
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA_STANDARD 20)
message(STATUS "Building with CUDA ${CUDAToolkit_VERSION} for ${CMAKE_CUDA_ARCHITECTURES}")
