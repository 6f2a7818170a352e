# Makes the targets raptor and raptor_static from cargo's archive, and lists in raptor_libraries those
# that were asked for.

if(WIN32 OR APPLE)
  # A partial link would lose Windows's thread-local storage, so the static library is the archive.
  set(raptor_stamp "${PROJECT_BINARY_DIR}/raptor.stamp")
  raptor_add_rust_step("${raptor_stamp}" COMMAND "${CMAKE_COMMAND}" -E touch "${raptor_stamp}")
  set_source_files_properties(cmake/anchor.c PROPERTIES OBJECT_DEPENDS "${raptor_stamp}")
  add_library(raptor_static STATIC cmake/anchor.c)
  add_custom_command(TARGET raptor_static POST_BUILD
    COMMAND "${CMAKE_COMMAND}" -E copy "${raptor_archive}" $<TARGET_FILE:raptor_static> VERBATIM)
  set(raptor_shared_source cmake/anchor.c)
  set(raptor_shared_needs raptor_static)
else()
  # Reduced to one object whose only global symbols are raptor_*, libraptor.a cannot clash with
  # another library that is written in Rust.
  set(raptor_object "${PROJECT_BINARY_DIR}/raptor.o")
  # Each of these can name the linker. The compiler follows the last, and so do the patterns.
  get_directory_property(raptor_link_flags LINK_OPTIONS)
  string(GENEX_STRIP "${raptor_link_flags}" raptor_link_flags)
  string(JOIN " " raptor_link_flags ${CMAKE_C_COMPILER_ARG1} ${CMAKE_C_FLAGS}
         ${CMAKE_SHARED_LINKER_FLAGS} ${raptor_link_flags} ${CMAKE_C_USING_LINKER_${CMAKE_LINKER_TYPE}})
  if(raptor_link_flags MATCHES ".*--ld-path=([^ ]+)")
    set(raptor_linker "${CMAKE_MATCH_1}")
  elseif(raptor_link_flags MATCHES ".*-fuse-ld=([^ ]*/[^ ]+)")
    set(raptor_linker "${CMAKE_MATCH_1}")
  elseif(raptor_link_flags MATCHES ".*-fuse-ld=([^ ]+)")
    raptor_ask_compiler(raptor_linker -print-prog-name=ld.${CMAKE_MATCH_1})
  else()
    raptor_ask_compiler(raptor_linker -print-prog-name=ld)
  endif()
  if(NOT raptor_linker)
    set(raptor_linker "${CMAKE_LINKER}")
  endif()

  # musl has no unwinder, so Rust's standard library for it comes with one.
  set(raptor_unwinder "")
  if(raptor_target MATCHES "musl" AND NOT RAPTOR_SMALL)
    raptor_ask_rustc(raptor_libdir target-libdir)
    string(REGEX MATCH "[^\r\n]*/rustlib/[^\r\n]*" raptor_libdir "${raptor_libdir}")
    file(GLOB raptor_unwinder "${raptor_libdir}/self-contained/libunwind.a")
  endif()

  # CMake names its tools after the compiler, so behind a wrapper such as ccache it finds the host's.
  raptor_ask_compiler(raptor_compilers_objcopy -print-prog-name=objcopy)

  # Nothing unwinds in the small build, so only a debugger could use the tables.
  set(raptor_drops_unwind_tables "$<AND:$<BOOL:${RAPTOR_SMALL}>,$<EQUAL:${raptor_debug},0>>")

  raptor_add_rust_step("${raptor_object}"
    COMMAND "${CMAKE_COMMAND}" "-DLINKER=${raptor_linker}" "-DAR=${CMAKE_AR}"
            "-DARCHIVE=${raptor_archive}" "-DEXTRA=${raptor_unwinder}" "-DOBJECT=${raptor_object}"
            -P "${PROJECT_SOURCE_DIR}/cmake/PartialLink.cmake"
    COMMAND "${CMAKE_COMMAND}" "-DOBJCOPY=${CMAKE_OBJCOPY}" "-DOTHER_OBJCOPY=${raptor_compilers_objcopy}"
            "-DRUST_TARGET=${raptor_target}" "-DOBJECT=${raptor_object}"
            "-DDROPS_UNWIND_TABLES=${raptor_drops_unwind_tables}"
            -P "${PROJECT_SOURCE_DIR}/cmake/HideSymbols.cmake")
  add_library(raptor_static STATIC "${raptor_object}")
  set(raptor_shared_source "${raptor_object}")
  set(raptor_shared_needs ${raptor_native_libraries})
endif()

set(raptor_libraries "")
if(RAPTOR_BUILD_SHARED)
  include(cmake/SharedLibrary.cmake)
  list(APPEND raptor_libraries raptor)
endif()
if(RAPTOR_BUILD_STATIC)
  list(APPEND raptor_libraries raptor_static)
  add_library(raptor::raptor_static ALIAS raptor_static)
else()
  # On Windows and macOS, the shared library is made from it.
  set_target_properties(raptor_static PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
# The shared library, or else the static one.
list(GET raptor_libraries 0 raptor_first_library)
add_library(raptor::raptor ALIAS ${raptor_first_library})

foreach(target IN ITEMS raptor raptor_static)
  if(NOT TARGET ${target})
    continue()
  endif()
  add_dependencies(${target} raptor_rust)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME raptor LINKER_LANGUAGE C)
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endforeach()
target_link_libraries(raptor_static INTERFACE ${raptor_native_libraries})
if(raptor_target MATCHES "-msvc$")
  # raptor.lib is the DLL's import library.
  set_target_properties(raptor_static PROPERTIES OUTPUT_NAME raptor_static)
endif()
