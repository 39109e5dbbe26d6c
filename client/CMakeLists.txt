# main -> grammar -> commands -> library, input, output, simulator; library -> proto

stdgmrf_library(client
  SOURCES library/client.cc
  PUBLIC stdgmrf_proto)

stdgmrf_library(formats
  SOURCES
    input/csv_table.cc
    input/line_reader.cc
    input/network_files.cc
    input/readings_file.cc
    input/step_inference.cc
    input/times.cc
    output/progress.cc
    output/row_writer.cc
  PUBLIC stdgmrf_proto absl::time
  PRIVATE absl::str_format ZLIB::ZLIB)

stdgmrf_library(simulator
  SOURCES simulator/advection.cc
  PRIVATE Eigen3::Eigen)

stdgmrf_library(commands
  SOURCES
    commands/answers.cc
    commands/archive_file.cc
    commands/average.cc
    commands/create.cc
    commands/delete.cc
    commands/describe.cc
    commands/evaluate.cc
    commands/fill.cc
    commands/ingest.cc
    commands/list.cc
    commands/private_server.cc
    commands/query.cc
    commands/sample.cc
    commands/sensors.cc
    commands/simulate.cc
    commands/stencil.cc
    commands/train.cc
    commands/transfer.cc
    commands/uploader.cc
    commands/versions.cc
    commands/watch.cc
  PUBLIC stdgmrf_client stdgmrf_formats
  PRIVATE stdgmrf_simulator absl::str_format ZLIB::ZLIB)

add_executable(stdgmrf
    grammar/connection.cc
    grammar/grammar.cc
    grammar/model_flags.cc
    grammar/shared_flags.cc
    main.cc)
target_compile_definitions(stdgmrf PRIVATE STDGMRF_VERSION="${PROJECT_VERSION}")
target_link_libraries(stdgmrf PRIVATE stdgmrf_commands CLI11::CLI11)
stdgmrf_optimise_lightly(stdgmrf stdgmrf_client)
