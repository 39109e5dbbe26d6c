# main -> grammar -> commands -> library, input, output, mqtt, simulator; library -> proto

stdgmrf_library(client
  SOURCES library/client.cc library/servers.cc
  PUBLIC stdgmrf_proto)

stdgmrf_library(formats
  SOURCES
    input/bytes/byte_source.cc
    input/bytes/gzip.cc
    input/bytes/line_reader.cc
    input/bytes/text_decoder.cc
    input/bytes/zip_file.cc
    input/layout/feature_columns.cc
    input/layout/label_columns.cc
    input/layout/mixed_series.cc
    input/layout/network_files.cc
    input/layout/plan_record.cc
    input/layout/reading_plan.cc
    input/layout/readings_file.cc
    input/layout/row_quantities.cc
    input/layout/sensor_columns.cc
    input/layout/sensor_stays.cc
    input/layout/series_check.cc
    input/layout/value_columns.cc
    input/table/cell_format.cc
    input/table/cell_reader.cc
    input/table/cell_text.cc
    input/table/column_profile.cc
    input/table/csv_table.cc
    input/table/geojson.cc
    input/table/header_search.cc
    input/table/row_filter.cc
    input/table/row_reader.cc
    input/table/table_header.cc
    input/table/table_source.cc
    input/table/workbook.cc
    input/table/xml_reader.cc
    input/time/calendar.cc
    input/time/clock_numbers.cc
    input/time/digit_stamps.cc
    input/time/headed_times.cc
    input/time/holidays.cc
    input/time/icalendar.cc
    input/time/row_calendar.cc
    input/time/row_clock.cc
    input/time/time_advice.cc
    input/time/time_columns.cc
    input/time/time_format.cc
    input/time/time_header.cc
    input/time/time_headings.cc
    input/time/time_spans.cc
    input/time/times.cc
    input/time/zone_clues.cc
    output/comparison_text.cc
    output/geotiff.cc
    output/line_text.cc
    output/progress.cc
    output/row_writer.cc
    output/series.cc
    output/svg_plot.cc
    output/table_layout.cc
    output/terminal_plot.cc
    output/wait_notice.cc
  PUBLIC stdgmrf_base stdgmrf_forms absl::time
  PRIVATE absl::str_format Boost::iostreams EXPAT::EXPAT ICU::uc PkgConfig::ARCHIVE PkgConfig::ICAL
    PkgConfig::UTF8PROC TIFF::TIFF ${TIFFXX})
# The GPU kit's client links another object in its place.
set_source_files_properties(input/time/icalendar.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

stdgmrf_library(simulator
  SOURCES simulator/advection.cc simulator/town.cc
  PRIVATE Eigen3::Eigen)

stdgmrf_library(mqtt
  SOURCES mqtt/broker_session.cc mqtt/message_reader.cc mqtt/retained_messages.cc mqtt/topics.cc
  PUBLIC stdgmrf_formats stdgmrf_forms
  PRIVATE absl::str_format OpenSSL::SSL PkgConfig::MOSQUITTO)

stdgmrf_library(commands
  SOURCES
    commands/answers.cc
    commands/archive_file.cc
    commands/average.cc
    commands/confirmation.cc
    commands/create.cc
    commands/delete.cc
    commands/describe.cc
    commands/estimate_sinks.cc
    commands/evaluate.cc
    commands/feed.cc
    commands/file_moves.cc
    commands/fill.cc
    commands/history.cc
    commands/ingest.cc
    commands/inspect.cc
    commands/invalidate.cc
    commands/kind_notes.cc
    commands/list.cc
    commands/model_calendar.cc
    commands/place_flags.cc
    commands/private_server.cc
    commands/problem_notes.cc
    commands/provenance.cc
    commands/publish.cc
    commands/quantity_flags.cc
    commands/query.cc
    commands/range_flags.cc
    commands/readings_survey.cc
    commands/report.cc
    commands/sample.cc
    commands/sensor_lists.cc
    commands/sensors.cc
    commands/simulate.cc
    commands/source_files.cc
    commands/stencil.cc
    commands/step_plan.cc
    commands/subscribe.cc
    commands/table_sinks.cc
    commands/threshold_flags.cc
    commands/train.cc
    commands/transfer.cc
    commands/updates.cc
    commands/uploader.cc
    commands/versions.cc
    commands/watch.cc
    commands/whole_files.cc
  PUBLIC stdgmrf_client stdgmrf_formats stdgmrf_mqtt
  PRIVATE stdgmrf_simulator absl::str_format OpenSSL::Crypto ZLIB::ZLIB)

add_executable(stdgmrf
    grammar/completion.cc
    grammar/connection.cc
    grammar/file_commands.cc
    grammar/grammar.cc
    grammar/input_flags.cc
    grammar/model_commands.cc
    grammar/model_flags.cc
    grammar/mqtt_commands.cc
    grammar/shared_flags.cc
    main.cc)
target_compile_definitions(stdgmrf PRIVATE STDGMRF_VERSION="${PROJECT_VERSION}")
target_link_libraries(stdgmrf PRIVATE stdgmrf_commands CLI11::CLI11)
stdgmrf_optimise_lightly(stdgmrf stdgmrf_client)
