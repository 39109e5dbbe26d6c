# Generates C++ for each file in PROTOS, and gRPC stubs for each in SERVICES.
function(stdgmrf_proto_library name)
  cmake_parse_arguments(ARG "" "" "PROTOS;SERVICES;PUBLIC" ${ARGN})
  file(GLOB_RECURSE all_protos ${CMAKE_CURRENT_SOURCE_DIR}/*.proto)
  set(sources)
  foreach(proto IN LISTS ARG_PROTOS ARG_SERVICES)
    string(REPLACE ".proto" "" stem ${CMAKE_CURRENT_BINARY_DIR}/${proto})
    set(outputs ${stem}.pb.cc ${stem}.pb.h)
    set(grpc_flags)
    if(proto IN_LIST ARG_SERVICES)
      list(APPEND outputs ${stem}.grpc.pb.cc ${stem}.grpc.pb.h)
      set(grpc_flags --grpc_out=. --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN})
    endif()
    add_custom_command(OUTPUT ${outputs}
      COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=. ${grpc_flags} ${proto}
      DEPENDS ${all_protos}
      VERBATIM)
    list(APPEND sources ${outputs})
  endforeach()
  add_library(stdgmrf_${name} STATIC ${sources})
  # Generated files use the same names for their file-level tables.
  set_target_properties(stdgmrf_${name} PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
  target_compile_options(stdgmrf_${name} PRIVATE -w $<$<CONFIG:Release>:-O1>)
  target_include_directories(stdgmrf_${name} SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(stdgmrf_${name} PUBLIC protobuf::libprotobuf ${ARG_PUBLIC})
endfunction()

stdgmrf_proto_library(proto
  PROTOS stdgmrf/v1/history.proto stdgmrf/v1/inspection.proto stdgmrf/v1/model.proto
    stdgmrf/v1/provenance.proto stdgmrf/v1/query.proto
  SERVICES stdgmrf/v1/service.proto
  PUBLIC PkgConfig::GRPC)
stdgmrf_proto_library(storage_proto
  PROTOS stdgmrf/storage/v1/storage.proto
  PUBLIC stdgmrf_proto)
stdgmrf_proto_library(health_proto
  PROTOS grpc/health/v1/health.proto)

# Other forms of the API's messages, which both the server and the client use.
stdgmrf_library(forms
  SOURCES forms/columns.cc forms/geojson.cc forms/line_mapping.cc
    forms/protocol_line.cc forms/quoted.cc
  PUBLIC stdgmrf_proto absl::flat_hash_map)
