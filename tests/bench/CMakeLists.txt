stdgmrf_library(workloads
  SOURCES processor.cc served_workload.cc workload.cc
  PUBLIC stdgmrf_client stdgmrf_train stdgmrf_test_processes GTest::gmock)

stdgmrf_library(bench_sections
  SOURCES device_section.cc hole_section.cc main.cc service_section.cc solver_sections.cc
  PUBLIC stdgmrf_simulator stdgmrf_workloads absl::str_format CLI11::CLI11)

add_executable(kit_benchmarks no_checkout_sections.cc)
target_link_libraries(kit_benchmarks PRIVATE stdgmrf_bench_sections)
set_target_properties(kit_benchmarks PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
set_target_properties(stdgmrf_workloads stdgmrf_bench_sections kit_benchmarks PROPERTIES EXCLUDE_FROM_ALL ON)

# The baselines' libraries are large, so only the commands that build this install them.
find_path(CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse)
find_library(CHOLMOD cholmod)
find_library(OPENBLAS openblas)
if(NOT CHOLMOD_INCLUDE_DIR OR NOT CHOLMOD OR NOT OPENBLAS)
  return()
endif()

add_executable(benchmarks
  ablation_section.cc baseline_sections.cc baselines.cc
  health_section.cc host_section.cc real_case.cc replicas_section.cc roofline.cc)
target_compile_definitions(benchmarks PRIVATE STDGMRF_DATA_DIR="${STDGMRF_DATA_DIR}")
target_include_directories(benchmarks SYSTEM PRIVATE ${CHOLMOD_INCLUDE_DIR})
target_link_libraries(benchmarks PRIVATE
  stdgmrf_bench_sections stdgmrf_emulated_device stdgmrf_formats stdgmrf_spec stdgmrf_store
  Eigen3::Eigen ${CHOLMOD} ${OPENBLAS})
set_target_properties(benchmarks PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
