cmake_minimum_required(VERSION 3.18...4.0)

file(STRINGS Cargo.toml raptor_version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" raptor_version "${raptor_version}")
project(raptor VERSION ${raptor_version} LANGUAGES C
        DESCRIPTION "Raptor forward error correction (RFC 5053)")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" raptor_is_top_level)
option(RAPTOR_BUILD_TESTS "Build the C test harness and the examples" ${raptor_is_top_level})
option(RAPTOR_WARNINGS_AS_ERRORS "Fail on warnings in the tests and examples" OFF)
option(RAPTOR_INSTALL "Install the libraries, headers and package files" ON)
if(raptor_is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Applies to C; Rust is always optimised" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/RustObject.cmake)

add_library(raptor SHARED "${raptor_object}")
add_library(raptor_static STATIC "${raptor_object}")
foreach(target IN ITEMS raptor raptor_static)
  add_library(raptor::${target} ALIAS ${target})
  add_dependencies(${target} raptor_rust)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME raptor LINKER_LANGUAGE C)
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endforeach()
target_link_libraries(raptor_static INTERFACE ${raptor_native_libraries})
target_link_libraries(raptor PRIVATE ${raptor_native_libraries})

# The ABI only ever grows, so the SONAME stays at 0 whatever the version.
set_target_properties(raptor PROPERTIES
  SOVERSION 0 VERSION 0.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH})
target_link_options(raptor PRIVATE
  "LINKER:--gc-sections,--as-needed,--no-undefined,-z,relro,-z,now"
  "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")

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
