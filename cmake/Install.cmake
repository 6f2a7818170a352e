# What `cmake --install` puts in a prefix. Nothing in it names the prefix, so it can be moved.

include(CMakePackageConfigHelpers)
write_basic_package_version_file(raptorConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
list(JOIN raptor_native_libraries " " raptor_pc_private)

# Adds the components ${name}runtime and ${name}development. Further arguments go to each rule.
function(raptor_install name libdir)
  set(runtime COMPONENT ${name}runtime ${ARGN})
  set(development COMPONENT ${name}development ${ARGN})
  install(TARGETS raptor raptor_static EXPORT ${name}raptor
    RUNTIME DESTINATION "${CMAKE_INSTALL_BINDIR}" ${runtime}
    LIBRARY DESTINATION "${libdir}" ${runtime} NAMELINK_COMPONENT ${name}development
    ARCHIVE DESTINATION "${libdir}" ${development})
  install(FILES include/raptor.h include/raptor_fec.h include/raptor.hpp TYPE INCLUDE ${development})
  install(EXPORT ${name}raptor NAMESPACE raptor:: FILE raptorConfig.cmake
    DESTINATION "${libdir}/cmake/raptor" ${development})
  install(FILES "${PROJECT_BINARY_DIR}/raptorConfigVersion.cmake"
    DESTINATION "${libdir}/cmake/raptor" ${development})

  get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}" ABSOLUTE)
  get_filename_component(full_libdir "${libdir}" ABSOLUTE BASE_DIR "${prefix}")
  file(RELATIVE_PATH raptor_pc_to_prefix "${full_libdir}/pkgconfig" "${prefix}")
  string(REGEX REPLACE "/$" "" raptor_pc_to_prefix "${raptor_pc_to_prefix}")
  set(raptor_pc_LIBDIR "${libdir}")
  set(raptor_pc_INCLUDEDIR "${CMAKE_INSTALL_INCLUDEDIR}")
  foreach(dir IN ITEMS raptor_pc_LIBDIR raptor_pc_INCLUDEDIR)
    if(NOT IS_ABSOLUTE "${${dir}}")
      set(${dir} "\${prefix}/${${dir}}")
    endif()
  endforeach()
  configure_file(cmake/raptor.pc.in ${name}raptor.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/${name}raptor.pc" RENAME raptor.pc
    DESTINATION "${libdir}/pkgconfig" ${development})
endfunction()

raptor_install("" "${CMAKE_INSTALL_LIBDIR}")
