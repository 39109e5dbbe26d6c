stdgmrf_library(backend
  SOURCES cpu/cpu_backend.cc cpu/dense_inverse.cc cpu/instruction_set.cc device/device.cc device/device_backend.cc
    device/staging.cc host_threads.cc program.cc
  PRIVATE Eigen3::Eigen TBB::tbb)
target_include_directories(stdgmrf_backend SYSTEM PUBLIC ${RANDOM123_INCLUDE_DIR})
set_source_files_properties(cpu/instruction_set.cc PROPERTIES
  COMPILE_OPTIONS "$<$<CONFIG:Release>:-O3>;-fno-math-errno;-ffp-contract=fast"
  SKIP_UNITY_BUILD_INCLUSION ON)

if(CMAKE_CUDA_COMPILER)
  # An object library, so that the nvcc flags and the ptxas report concern this one file.
  add_library(stdgmrf_cuda_kernels OBJECT cuda/cuda_kernels.cu)
  set_target_properties(stdgmrf_cuda_kernels PROPERTIES UNITY_BUILD OFF)
  target_include_directories(stdgmrf_cuda_kernels PRIVATE ${PROJECT_SOURCE_DIR})
  # With warnings as errors, a kernel that spills a register fails the build.
  target_compile_options(stdgmrf_cuda_kernels PRIVATE
    -Xptxas=--warn-on-spills -Xcompiler=-Wall,-Wextra
    "$<$<BOOL:${STDGMRF_WERROR}>:--Werror=all-warnings;-Xcompiler=-Werror>")
  target_sources(stdgmrf_backend PRIVATE cuda/cuda_device.cc $<TARGET_OBJECTS:stdgmrf_cuda_kernels>)
  # The static runtime loads the driver only when asked, so the binary starts without one.
  target_link_libraries(stdgmrf_backend PRIVATE CUDA::cudart_static)
else()
  target_sources(stdgmrf_backend PRIVATE cuda/no_cuda.cc)
endif()
