# cmake --install, and two Debian packages: the programs, and the C++ client library.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS stdgmrf stdgmrf-server COMPONENT runtime)
install(FILES deploy/stdgmrf.service DESTINATION lib/systemd/system COMPONENT runtime)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright COMPONENT runtime)
install(DIRECTORY proto/stdgmrf/v1 DESTINATION ${CMAKE_INSTALL_DATADIR}/stdgmrf/proto/stdgmrf COMPONENT runtime)

install(TARGETS stdgmrf_client stdgmrf_proto COMPONENT dev)
install(FILES client/library/client.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/stdgmrf COMPONENT dev)
install(DIRECTORY ${PROJECT_BINARY_DIR}/proto/stdgmrf/v1 DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/stdgmrf
  COMPONENT dev FILES_MATCHING PATTERN *.h)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/stdgmrf)
configure_package_config_file(cmake/stdgmrf-config.cmake.in stdgmrf-config.cmake
  INSTALL_DESTINATION ${config_dir} PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(stdgmrf-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/stdgmrf-config.cmake ${PROJECT_BINARY_DIR}/stdgmrf-config-version.cmake
  DESTINATION ${config_dir} COMPONENT dev)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The stdgmrf project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Gap filling with error bars for sensor networks")
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME stdgmrf)
set(CPACK_DEBIAN_RUNTIME_DESCRIPTION "The server and the command-line client.")
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_DEPENDS tzdata)
set(CPACK_DEBIAN_DEV_PACKAGE_NAME libstdgmrf-dev)
set(CPACK_DEBIAN_DEV_DESCRIPTION "The C++ client library.")
set(CPACK_DEBIAN_DEV_PACKAGE_DEPENDS
  "libabsl-dev, libc-ares-dev, libgrpc++-dev, libprotobuf-dev, libre2-dev, libssl-dev, pkg-config, zlib1g-dev")
include(CPack)
