find_package(GTest REQUIRED)
# The HTTP client of the tests.
pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)

set(STDGMRF_DATA_DIR ${PROJECT_SOURCE_DIR}/../shared/data CACHE PATH
  "Real networks with hidden readings. Tests that need them skip if it is absent.")

stdgmrf_library(test_models
  SOURCES support/dense_model.cc support/random_problem.cc support/reference_backend.cc
  PUBLIC stdgmrf_train Eigen3::Eigen GTest::gmock)

# The kernels are compiled into this file, so the second copy runs them under the address sanitizer
# in every build. That cannot be combined with the thread sanitizer, nor with compute-sanitizer.
stdgmrf_library(emulated_device SOURCES support/emulated_device.cc PUBLIC stdgmrf_backend)
stdgmrf_library(watched_device SOURCES support/emulated_device.cc PUBLIC stdgmrf_backend)
set_target_properties(stdgmrf_emulated_device PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
if(NOT STDGMRF_SANITIZE MATCHES thread)
  target_compile_options(stdgmrf_watched_device PRIVATE -fsanitize=address -O1)
  target_compile_definitions(stdgmrf_watched_device PUBLIC STDGMRF_EMULATOR_SANITIZED)
  target_link_options(stdgmrf_watched_device PUBLIC -fsanitize=address)
endif()

stdgmrf_library(test_processes
  SOURCES support/postgres_process.cc support/processes.cc
  PRIVATE stdgmrf_store PkgConfig::HTTPLIB)
target_compile_definitions(stdgmrf_test_processes PRIVATE STDGMRF_BIN_DIR="${PROJECT_BINARY_DIR}/bin")
stdgmrf_optimise_lightly(stdgmrf_test_processes)
add_dependencies(stdgmrf_test_processes stdgmrf stdgmrf-server)

# Each binary is one CTest test: a process for each of its cases would take longer than they do.
function(stdgmrf_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES} GTest::gmock_main)
  target_compile_options(${name} PRIVATE -O0)
  target_compile_definitions(${name} PRIVATE
    STDGMRF_SOURCE_DIR="${PROJECT_SOURCE_DIR}" STDGMRF_DATA_DIR="${STDGMRF_DATA_DIR}")
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  # The CUDA driver maps memory where the address sanitizer keeps a guard.
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT ASAN_OPTIONS=protect_shadow_gap=0)
endfunction()

stdgmrf_test(core_test
  SOURCES
    core/archive_test.cc
    core/calibration_test.cc
    core/censoring_test.cc
    core/context_test.cc
    core/corrections_test.cc
    core/cycles_test.cc
    core/encoding_test.cc
    core/experts_test.cc
    core/faults_test.cc
    core/forecast_test.cc
    core/graph_test.cc
    core/health_test.cc
    core/joint_test.cc
    core/kinds_test.cc
    core/layers_test.cc
    core/learning_test.cc
    core/partial_work_test.cc
    core/questions_test.cc
    core/records_end_test.cc
    core/safety_net_test.cc
    core/sensor_scales_test.cc
    core/shape_checks_test.cc
    core/short_records_test.cc
    core/solver_test.cc
    core/stats_test.cc
    core/tail_update_test.cc
    core/tiny_networks_test.cc
    core/unread_sensors_test.cc
    core/volatility_test.cc
    core/wild_networks_test.cc
  LIBRARIES stdgmrf_simulator stdgmrf_test_models)

# The suites that run on every back end. The GPU kit has them too.
add_library(backend_suites OBJECT
  core/conformance_test.cc core/kernels_test.cc
  core/strands_test.cc core/stacked_test.cc core/whole_run_test.cc)
target_compile_options(backend_suites PRIVATE -O0)
target_link_libraries(backend_suites PUBLIC stdgmrf_compute stdgmrf_test_models)

stdgmrf_test(backend_test
  SOURCES core/device_test.cc
  LIBRARIES backend_suites stdgmrf_watched_device)

stdgmrf_test(server_test
  SOURCES
    server/admission_test.cc
    server/calendar_test.cc
    server/columns_test.cc
    server/coordination_test.cc
    server/device_choice_test.cc
    server/inferred_steps_test.cc
    server/limits_test.cc
    server/memory_order_test.cc
    server/models_test.cc
    server/new_step_test.cc
    server/observations_test.cc
    server/postgres_store_test.cc
    server/quantities_test.cc
    server/query_test.cc
    server/questions_test.cc
    server/retention_test.cc
    server/reuse_test.cc
    server/screening_test.cc
    server/self_registration_test.cc
    server/sqlite_store_test.cc
    server/step_amounts_test.cc
    server/store_test.cc
    server/stored_arrays_test.cc
    server/streaming_test.cc
    server/thinning_test.cc
    server/training_test.cc
    server/transfer_test.cc
  LIBRARIES stdgmrf_client stdgmrf_emulated_device stdgmrf_http stdgmrf_rpc stdgmrf_test_processes)

stdgmrf_test(client_test
  SOURCES
    client/containers_test.cc
    client/exports_test.cc
    client/holidays_test.cc
    client/input_test.cc
    client/layouts_test.cc
    client/loggers_test.cc
    client/mqtt_test.cc
    client/output_test.cc
    client/quantities_test.cc
    client/simulator_test.cc
    client/steps_test.cc
    client/table_layout_test.cc
    client/time_columns_test.cc
    fuzz/parsers.cc
  LIBRARIES stdgmrf_formats stdgmrf_mqtt stdgmrf_simulator PkgConfig::ARCHIVE ZLIB::ZLIB)

stdgmrf_test(e2e_test
  SOURCES
    e2e/access_test.cc
    e2e/advice_test.cc
    e2e/bad_data_test.cc
    e2e/commands_test.cc
    e2e/compatibility_test.cc
    e2e/crowd_test.cc
    e2e/damage_test.cc
    e2e/failover_test.cc
    e2e/files_test.cc
    e2e/fill_notes_test.cc
    e2e/fill_test.cc
    e2e/hard_cases_test.cc
    e2e/now_test.cc
    e2e/one_answer_test.cc
    e2e/own_tables_test.cc
    e2e/quantities_test.cc
    e2e/reading_kinds_test.cc
    e2e/records_test.cc
    e2e/references_test.cc
    e2e/replica_soak_test.cc
    e2e/replicas_test.cc
    e2e/sensors_test.cc
    e2e/server_process_test.cc
    e2e/site_features_test.cc
    e2e/soak_test.cc
    e2e/strangers_test.cc
  LIBRARIES stdgmrf_client stdgmrf_infer stdgmrf_store stdgmrf_test_processes
    PkgConfig::HTTPLIB OpenSSL::SSL absl::str_format absl::time)
add_executable(latency_probe e2e/latency_probe.cc)
target_link_libraries(latency_probe PRIVATE stdgmrf_client GTest::gmock absl::time)
target_compile_options(latency_probe PRIVATE -O0)
set_target_properties(latency_probe PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_compile_definitions(e2e_test PRIVATE STDGMRF_LATENCY_PROBE="$<TARGET_FILE:latency_probe>")
add_dependencies(e2e_test latency_probe)
# It starts first, since it is the longest and mostly waits: the others then fill the idle core.
set_tests_properties(e2e_test PROPERTIES COST 1000)

add_subdirectory(bench)
add_subdirectory(gpu)
add_subdirectory(lint)
