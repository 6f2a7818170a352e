cmake_minimum_required(VERSION 3.18...4.0)

file(STRINGS Cargo.toml raptor_version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" raptor_version "${raptor_version}")
project(raptor VERSION ${raptor_version} LANGUAGES C
        DESCRIPTION "Raptor forward error correction (RFC 5053)")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" raptor_is_top_level)
option(RAPTOR_BUILD_SHARED "Build the shared library" ON)
option(RAPTOR_BUILD_STATIC "Build the static library" ON)
option(RAPTOR_SMALL "Leave out Rust's standard library; a bug that panics then aborts" OFF)
option(RAPTOR_BUILD_TOOL "Build the command-line tool, raptor-fec" OFF)
option(RAPTOR_BUILD_TESTS "Build the C test harness and the examples" ${raptor_is_top_level})
option(RAPTOR_WARNINGS_AS_ERRORS "Fail on warnings in the tests and examples" OFF)
option(RAPTOR_INSTALL "Install the libraries, headers and package files" ON)
if(raptor_is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Rust is always optimised, and takes only its debug information from this" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/RustToolchain.cmake)
include(cmake/RustTarget.cmake)

string(REGEX MATCH "-none(-|$)" raptor_is_bare_metal "${raptor_target}")
if(raptor_is_bare_metal)
  # With no operating system there is only the small static library, and nothing to run tests on.
  set(RAPTOR_SMALL ON)
  set(RAPTOR_BUILD_SHARED OFF)
  set(RAPTOR_BUILD_TOOL OFF)
  set(RAPTOR_BUILD_TESTS OFF)
elseif(RAPTOR_SMALL AND WIN32)
  message(FATAL_ERROR "RAPTOR_SMALL needs a POSIX system, or none at all.")
endif()
if(NOT RAPTOR_BUILD_SHARED AND NOT RAPTOR_BUILD_STATIC)
  message(FATAL_ERROR "Turn on RAPTOR_BUILD_SHARED or RAPTOR_BUILD_STATIC.")
endif()
if(raptor_is_top_level AND DEFINED BUILD_TESTING AND NOT BUILD_TESTING)
  set(RAPTOR_BUILD_TESTS OFF)
endif()

# The libraries depend on these settings. As arguments, they override a distribution's environment.
set(raptor_panic unwind)
if(RAPTOR_SMALL)
  set(raptor_panic abort)
endif()
set(raptor_profile --config "profile.release.panic='${raptor_panic}'" --config profile.release.lto=true
    --config profile.release.codegen-units=1)

include(cmake/NativeLibraries.cmake)
include(cmake/RustArchive.cmake)
include(cmake/Libraries.cmake)
if(RAPTOR_BUILD_TOOL)
  include(cmake/Tool.cmake)
endif()

# pyproject.toml's build puts the library inside the Python package.
if(raptor_is_top_level AND SKBUILD)
  if(APPLE)
    target_link_options(raptor PRIVATE LINKER:-S,-x)
  elseif(NOT MSVC)
    target_link_options(raptor PRIVATE -s)
  endif()
  install(PROGRAMS $<TARGET_FILE:raptor> DESTINATION raptor_fec
          RENAME libraptor${CMAKE_SHARED_LIBRARY_SUFFIX})
endif()

if(RAPTOR_INSTALL)
  include(cmake/Install.cmake)
  if(raptor_is_top_level)
    include(cmake/Package.cmake)
  endif()
endif()

if(RAPTOR_BUILD_TESTS)
  set(MEMORYCHECK_COMMAND_OPTIONS
    "--quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=all")
  include(CTest)
  include(cmake/StrictProgram.cmake)
  add_subdirectory(examples)
  add_subdirectory(c_tests)
endif()
