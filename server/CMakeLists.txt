# docs/architecture.md shows which folder may use which.

stdgmrf_library(log
  SOURCES log/log.cc
  PRIVATE spdlog::spdlog)

stdgmrf_library(access
  SOURCES access/access.cc
  PRIVATE OpenSSL::Crypto)

stdgmrf_library(store
  SOURCES
    store/coordinator.cc
    store/model_rows.cc
    store/postgres/postgres_connection.cc
    store/postgres/postgres_database.cc
    store/postgres/postgres_pool.cc
    store/postgres/postgres_schema.cc
    store/sqlite/sqlite_connection.cc
    store/sqlite/sqlite_database.cc
    store/sqlite/sqlite_schema.cc
    store/store.cc
    store/store_deletions.cc
    store/store_events.cc
    store/store_observations.cc
    store/store_versions.cc
    store/store_writes.cc
    store/training_table.cc
  PRIVATE OpenSSL::SSL PkgConfig::LIBPQ SQLite::SQLite3)

stdgmrf_library(admission
  SOURCES
    admission/admission.cc
    admission/core_share.cc
    admission/giving_way.cc
    admission/job_gate.cc
    admission/message_memory.cc
    admission/resource_limits.cc
  PUBLIC stdgmrf_log)

stdgmrf_library(compute
  SOURCES
    compute/calibration.cc
    compute/compute.cc
    compute/self_check.cc
    compute/self_test.cc
  PUBLIC stdgmrf_admission stdgmrf_train
  PRIVATE absl::str_format)

stdgmrf_library(spec
  SOURCES
    spec/feature_spec.cc
    spec/identifiers.cc
    spec/inferred_steps.cc
    spec/instants.cc
    spec/invalid_spans.cc
    spec/model_edits.cc
    spec/model_spec.cc
    spec/moves.cc
    spec/network_spec.cc
    spec/quantity_spec.cc
    spec/sensor_selection.cc
    spec/step_spec.cc
  PUBLIC stdgmrf_train stdgmrf_forms absl::flat_hash_map
  PRIVATE stdgmrf_base absl::flat_hash_set)

stdgmrf_library(server_data
  SOURCES
    data/catch_up.cc
    data/cell_values.cc
    data/extent.cc
    data/history.cc
    data/kinds/counters.cc
    data/kinds/load_amounts.cc
    data/kinds/step_amounts.cc
    data/load_readings.cc
    data/model_health.cc
    data/model_record.cc
    data/observations.cc
    data/present.cc
    data/reading_changes.cc
    data/readings_loader.cc
    data/retention.cc
    data/self_registration.cc
    data/spec_changes.cc
    data/stored_arrays.cc
    data/stored_fit.cc
    data/stored_scales.cc
    data/unknown_sensors.cc
    data/version.cc
    data/version_description.cc
    data/version_history.cc
    data/writes.cc
  PUBLIC stdgmrf_spec stdgmrf_store
  PRIVATE stdgmrf_storage_proto)

stdgmrf_library(training
  SOURCES
    training/model_evaluation.cc
    training/serving_revision.cc
    training/training.cc
    training/training_queue.cc
    training/training_schedule.cc
    training/training_workers.cc
    training/window_job.cc
  PUBLIC stdgmrf_compute stdgmrf_server_data)

stdgmrf_library(serving
  SOURCES
    serving/answer_cache.cc
    serving/health_problems.cc
    serving/loaded_models.cc
    serving/model_status.cc
    serving/outlook.cc
    serving/quarantine.cc
    serving/reading_edits.cc
    serving/refresher.cc
    serving/registry.cc
    serving/sensor_activity.cc
    serving/snapshot.cc
    serving/snapshot_source.cc
    serving/solve_plan.cc
    serving/store_follower.cc
  PUBLIC stdgmrf_training)

stdgmrf_library(transfer
  SOURCES
    transfer/transfer.cc
  PUBLIC stdgmrf_serving
  PRIVATE stdgmrf_storage_proto)

stdgmrf_library(metrics
  SOURCES
    metrics/metrics.cc
  PUBLIC stdgmrf_serving
  PRIVATE PkgConfig::PROMETHEUS)

stdgmrf_library(query
  SOURCES
    query/area_points.cc
    query/averages.cc
    query/estimate_rows.cc
    query/estimates.cc
    query/figures.cc
    query/joint.cc
    query/place_requests.cc
    query/posterior_parts.cc
    query/reports.cc
    query/samples.cc
    query/scope.cc
    query/sensor_states.cc
    query/sensors.cc
    query/subject_samples.cc
    query/subjects.cc
    query/thinning.cc
    query/usual_range.cc
    query/watch.cc
  PUBLIC stdgmrf_serving
  PRIVATE absl::str_format)

# Boost.Geometry is slow to compile.
set_source_files_properties(query/area_points.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

stdgmrf_library(rpc
  SOURCES
    rpc/rpc_calls.cc
    rpc/rpc_server.cc
    rpc/service.cc
    rpc/watch_stream.cc
  PUBLIC stdgmrf_access stdgmrf_metrics stdgmrf_query
  PRIVATE stdgmrf_health_proto stdgmrf_transfer ${GRPC_REFLECTION})

# Each entry is a route, and the file that it serves.
file(GLOB page_paths CONFIGURE_DEPENDS http/page/*.html http/page/*.css http/page/*.js)
set(page_files "")
foreach(path IN LISTS page_paths)
  get_filename_component(name ${path} NAME)
  string(REPLACE "index.html" "" route "/${name}")
  list(APPEND page_files "${route}=${path}")
endforeach()
list(APPEND page_files
  /api/v1/openapi.yaml=${CMAKE_CURRENT_SOURCE_DIR}/http/openapi.yaml
  /libraries/chart.js=${CHART_JS}
  /libraries/chart.txt=${CHART_LICENSE}
  /libraries/leaflet.css=${LEAFLET_DIR}/leaflet.css
  /libraries/leaflet.js=${LEAFLET_DIR}/leaflet.min.js
  /libraries/leaflet.txt=${LEAFLET_LICENSE})
list(FILTER page_files EXCLUDE REGEX "-NOTFOUND$")
list(TRANSFORM page_files REPLACE "^[^=]*=(.*)$" "\\1" OUTPUT_VARIABLE page_paths)
add_custom_command(OUTPUT page_files.cc
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=page_files.cc "-DFILES=${page_files}"
    -P ${PROJECT_SOURCE_DIR}/cmake/embed_page.cmake
  DEPENDS ${page_paths} ${PROJECT_SOURCE_DIR}/cmake/embed_page.cmake
  VERBATIM)

stdgmrf_library(http
  SOURCES
    http/call_threads.cc
    http/content_coding.cc
    http/cross_origin.cc
    http/http_connection.cc
    http/http_message.cc
    http/http_server.cc
    http/influx_api.cc
    http/json_maps.cc
    http/json_models.cc
    http/json_sensors.cc
    http/json_series.cc
    http/json_thresholds.cc
    http/line_protocol.cc
    http/reply_body.cc
    http/routes.cc
    http/street_tiles.cc
    http/web_query.cc
    ${CMAKE_CURRENT_BINARY_DIR}/page_files.cc
  PUBLIC stdgmrf_access stdgmrf_metrics stdgmrf_query
  PRIVATE Boost::headers OpenSSL::SSL ZLIB::ZLIB absl::str_format absl::time)

add_executable(stdgmrf-server flags.cc main.cc)
target_compile_definitions(stdgmrf-server PRIVATE STDGMRF_VERSION="${PROJECT_VERSION}")
target_link_libraries(stdgmrf-server PRIVATE stdgmrf_http stdgmrf_rpc absl::synchronization CLI11::CLI11)
stdgmrf_optimise_lightly(stdgmrf-server stdgmrf_http stdgmrf_log stdgmrf_rpc)
target_compile_definitions(stdgmrf_serving PRIVATE STDGMRF_VERSION="${PROJECT_VERSION}")
