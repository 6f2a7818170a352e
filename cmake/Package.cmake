# What `cpack` makes: libraptor-fec0 and libraptor-fec-dev as .debs, and one tarball.

set(CPACK_GENERATOR TGZ)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND RAPTOR_BUILD_SHARED)
  list(APPEND CPACK_GENERATOR DEB)
  # The .debs use the multiarch folder, whatever this build's own prefix calls for.
  string(REGEX REPLACE "/$" "" raptor_multiarch "lib/${CMAKE_LIBRARY_ARCHITECTURE}")
  raptor_install(deb_ "${raptor_multiarch}" EXCLUDE_FROM_ALL)
endif()
set(CPACK_PROJECT_CONFIG_FILE "${PROJECT_SOURCE_DIR}/cmake/CPackOptions.cmake")
set(CPACK_PACKAGE_NAME libraptor-fec)
set(CPACK_PACKAGE_VENDOR "The libraptor project")
set(CPACK_PACKAGE_CONTACT "The libraptor project" CACHE STRING "The packages' maintainer")
set(CPACK_PACKAGE_FILE_NAME
  "libraptor-fec-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR}")
set(CPACK_STRIP_FILES ON)

set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_DEB_RUNTIME_PACKAGE_NAME libraptor-fec0)
set(CPACK_DEBIAN_DEB_RUNTIME_PACKAGE_SECTION libs)
set(CPACK_DEBIAN_DEB_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_DEB_RUNTIME_DESCRIPTION "The shared library. Unrelated to the Raptor RDF parser.")
set(CPACK_DEBIAN_DEB_DEVELOPMENT_PACKAGE_NAME libraptor-fec-dev)
set(CPACK_DEBIAN_DEB_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEB_DEVELOPMENT_PACKAGE_DEPENDS "libraptor-fec0 (= ${PROJECT_VERSION})")
set(CPACK_DEBIAN_DEB_DEVELOPMENT_DESCRIPTION
  "Headers, the static library, and files for pkg-config and CMake.")

include(CPack)
