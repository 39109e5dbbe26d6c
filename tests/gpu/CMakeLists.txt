# Only ./dev gpu-kit builds this, and only the kit's check runs it.
add_executable(gpu_test EXCLUDE_FROM_ALL
  fill_test.cc live_test.cc main.cc served_answers.cc streams_test.cc)
target_compile_options(gpu_test PRIVATE -O0)
target_link_libraries(gpu_test PRIVATE
  backend_suites stdgmrf_emulated_device stdgmrf_workloads absl::str_format CLI11::CLI11)

# The client, with only the parts of libarchive and ICU that it calls. The whole libraries need
# ICU's tables, which would be a third of the kit.
add_executable(kit_client EXCLUDE_FROM_ALL $<TARGET_OBJECTS:stdgmrf> no_calendars.cc)
list(TRANSFORM ARCHIVE_STATIC_LIBRARIES REPLACE "^archive$" -l:libarchive.a OUTPUT_VARIABLE archive)
target_link_libraries(kit_client PRIVATE stdgmrf_commands stdgmrf_mqtt stdgmrf_formats ${archive}
  -l:libicuuc.a)
# Finding a byte-order mark reads no table, but its object file names them.
string(REGEX MATCH "^[0-9]+" icu_major ${ICU_VERSION})
target_link_options(kit_client PRIVATE
  -Wl,--as-needed,--gc-sections,--defsym=icudt${icu_major}_dat=0)
set_target_properties(gpu_test kit_client PROPERTIES
  LINKER_LANGUAGE CXX RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
