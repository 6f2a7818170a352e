# What `cmake --install` puts in a prefix. Nothing in it names the prefix, so it can be moved.

include(CMakePackageConfigHelpers)
set(raptor_cmake_dir "${CMAKE_INSTALL_LIBDIR}/cmake/raptor")

install(TARGETS raptor raptor_static EXPORT raptor
  LIBRARY COMPONENT runtime NAMELINK_COMPONENT development
  ARCHIVE COMPONENT development)
install(FILES include/raptor.h include/raptor_fec.h include/raptor.hpp
  TYPE INCLUDE COMPONENT development)

install(EXPORT raptor NAMESPACE raptor:: FILE raptorConfig.cmake
  DESTINATION "${raptor_cmake_dir}" COMPONENT development)
write_basic_package_version_file(raptorConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/raptorConfigVersion.cmake"
  DESTINATION "${raptor_cmake_dir}" COMPONENT development)

file(RELATIVE_PATH raptor_pc_to_prefix
  "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
string(REGEX REPLACE "/$" "" raptor_pc_to_prefix "${raptor_pc_to_prefix}")
foreach(dir IN ITEMS LIBDIR INCLUDEDIR)
  if(IS_ABSOLUTE "${CMAKE_INSTALL_${dir}}")
    set(raptor_pc_${dir} "${CMAKE_INSTALL_${dir}}")
  else()
    set(raptor_pc_${dir} "\${prefix}/${CMAKE_INSTALL_${dir}}")
  endif()
endforeach()
list(JOIN raptor_native_libraries " " raptor_pc_private)
configure_file(cmake/raptor.pc.in raptor.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/raptor.pc"
  DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig" COMPONENT development)
