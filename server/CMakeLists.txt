# main -> rpc, http -> registry -> store, compute -> core

stdgmrf_library(store
  SOURCES store/schema.cc store/sqlite.cc store/store.cc
  PRIVATE SQLite::SQLite3)

stdgmrf_library(compute
  SOURCES compute/compute.cc compute/self_check.cc compute/self_test.cc
  PUBLIC stdgmrf_learn
  PRIVATE absl::str_format spdlog::spdlog)

stdgmrf_library(registry
  SOURCES
    registry/identifiers.cc
    registry/metrics.cc
    registry/model_spec.cc
    registry/network_spec.cc
    registry/observations.cc
    registry/query.cc
    registry/registry.cc
    registry/served_model.cc
    registry/time_grid.cc
    registry/training_queue.cc
    registry/version.cc
  PUBLIC stdgmrf_compute stdgmrf_proto stdgmrf_store absl::flat_hash_map
  PRIVATE stdgmrf_storage_proto PkgConfig::PROMETHEUS absl::flat_hash_set spdlog::spdlog)

stdgmrf_library(rpc
  SOURCES rpc/rpc_server.cc
  PUBLIC stdgmrf_registry
  PRIVATE ${GRPC_REFLECTION})

stdgmrf_library(http
  SOURCES http/http_server.cc
  PUBLIC stdgmrf_registry
  PRIVATE PkgConfig::HTTPLIB)

add_executable(stdgmrf-server main.cc)
target_compile_definitions(stdgmrf-server PRIVATE STDGMRF_VERSION="${PROJECT_VERSION}")
target_link_libraries(stdgmrf-server PRIVATE stdgmrf_http stdgmrf_rpc CLI11::CLI11 spdlog::spdlog)
stdgmrf_optimise_lightly(stdgmrf-server stdgmrf_http stdgmrf_rpc)
