# What `cmake --install` puts in a prefix. Nothing in it names the prefix, so it can be moved.

include(CMakePackageConfigHelpers)
write_basic_package_version_file(raptorConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

list(JOIN raptor_native_libraries " " raptor_pc_private)
set(raptor_pc_libs -lraptor)
if(NOT RAPTOR_BUILD_SHARED)
  # Every program then links the static library, whether or not it asks for --static.
  string(JOIN " " raptor_pc_libs -lraptor ${raptor_native_libraries})
endif()

set(raptor_has_shared 0)
set(raptor_has_static 0)
if(RAPTOR_BUILD_SHARED)
  set(raptor_has_shared 1)
endif()
if(RAPTOR_BUILD_STATIC)
  set(raptor_has_static 1)
endif()
get_target_property(raptor_static_name raptor_static OUTPUT_NAME)
set(raptor_static_name "${CMAKE_STATIC_LIBRARY_PREFIX}${raptor_static_name}${CMAKE_STATIC_LIBRARY_SUFFIX}")
configure_file(cmake/raptorConfig.cmake.in raptorConfig.cmake @ONLY)

# Adds the components ${name}runtime and ${name}development. Further arguments go to each rule.
function(raptor_install name libdir)
  set(runtime COMPONENT ${name}runtime ${ARGN})
  set(development COMPONENT ${name}development ${ARGN})
  foreach(target IN LISTS raptor_libraries)
    install(TARGETS ${target} EXPORT ${name}${target}
      RUNTIME DESTINATION "${CMAKE_INSTALL_BINDIR}" ${runtime}
      LIBRARY DESTINATION "${libdir}" ${runtime} NAMELINK_COMPONENT ${name}development
      ARCHIVE DESTINATION "${libdir}" ${development})
    install(EXPORT ${name}${target} NAMESPACE raptor:: FILE ${target}-targets.cmake
      DESTINATION "${libdir}/cmake/raptor" ${development})
  endforeach()
  install(FILES include/raptor.h include/raptor_fec.h include/raptor.hpp TYPE INCLUDE ${development})
  install(FILES "${PROJECT_BINARY_DIR}/raptorConfig.cmake" "${PROJECT_BINARY_DIR}/raptorConfigVersion.cmake"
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
if(RAPTOR_BUILD_TOOL)
  raptor_install_tool(tool site-functions)
endif()
