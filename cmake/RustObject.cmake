# Has cargo build the crate, and reduces it to one object file whose only global symbols are
# raptor_*. CMake links both libraries from that, so they follow the toolchain file and LDFLAGS,
# and libraptor.a cannot clash with another library that is written in Rust.
#
# Sets raptor_object and raptor_native_libraries, and adds the target raptor_rust.

find_program(RAPTOR_CARGO cargo HINTS ENV CARGO_HOME "$ENV{HOME}/.cargo" PATH_SUFFIXES bin
             NO_CMAKE_FIND_ROOT_PATH REQUIRED)
get_filename_component(raptor_cargo_dir "${RAPTOR_CARGO}" DIRECTORY)
find_program(RAPTOR_RUSTC rustc HINTS "${raptor_cargo_dir}" NO_CMAKE_FIND_ROOT_PATH REQUIRED)
set(RAPTOR_RUST_TARGET "" CACHE STRING "The Rust target triple; empty to follow the C compiler")

function(raptor_find_rust_target result)
  if(NOT CMAKE_CROSSCOMPILING)
    execute_process(COMMAND "${RAPTOR_RUSTC}" -vV OUTPUT_VARIABLE about)
    string(REGEX MATCH "host: ([^\n]+)" unused "${about}")
    set(${result} "${CMAKE_MATCH_1}" PARENT_SCOPE)
    return()
  endif()
  set(machine "${CMAKE_C_COMPILER_TARGET}")
  if(NOT machine)
    execute_process(COMMAND "${CMAKE_C_COMPILER}" -dumpmachine
                    OUTPUT_VARIABLE machine OUTPUT_STRIP_TRAILING_WHITESPACE)
  endif()
  if(machine MATCHES "^(aarch64|x86_64|i686)-.*linux-(gnu|musl)$")
    set(${result} "${CMAKE_MATCH_1}-unknown-linux-${CMAKE_MATCH_2}" PARENT_SCOPE)
  elseif(machine MATCHES "^arm(v7[al]?)?-.*linux-((gnu|musl)eabihf)$")
    set(${result} "armv7-unknown-linux-${CMAKE_MATCH_2}" PARENT_SCOPE)
  else()
    message(FATAL_ERROR "Set RAPTOR_RUST_TARGET to the Rust target triple for '${machine}'.")
  endif()
endfunction()

set(raptor_target "${RAPTOR_RUST_TARGET}")
if(NOT raptor_target)
  raptor_find_rust_target(raptor_target)
endif()

# The crate links nothing of its own, so an empty one needs the same system libraries.
execute_process(
  COMMAND "${RAPTOR_RUSTC}" - --crate-type staticlib --target ${raptor_target}
          --print native-static-libs -o "${PROJECT_BINARY_DIR}/probe.a"
  INPUT_FILE /dev/null ERROR_VARIABLE raptor_probe)
file(REMOVE "${PROJECT_BINARY_DIR}/probe.a")
if(NOT raptor_probe MATCHES "native-static-libs: ([^\n]*)")
  message(FATAL_ERROR "${RAPTOR_RUSTC} cannot build for ${raptor_target}:\n${raptor_probe}")
endif()
separate_arguments(raptor_native_libraries UNIX_COMMAND "${CMAKE_MATCH_1}")
# The C compiler adds these itself, in the form that suits a static or a dynamic link.
list(REMOVE_ITEM raptor_native_libraries -lgcc_s -lc)

set(raptor_archive "${PROJECT_BINARY_DIR}/cargo/${raptor_target}/release/libraptor.a")
set(raptor_object "${PROJECT_BINARY_DIR}/raptor.o")
file(GLOB_RECURSE raptor_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/src/*.rs")
add_custom_command(
  OUTPUT "${raptor_object}"
  COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS "RUSTC=${RAPTOR_RUSTC}"
          "${RAPTOR_CARGO}" rustc --lib --release --locked --features standalone
          --crate-type staticlib --target ${raptor_target}
          --target-dir "${PROJECT_BINARY_DIR}/cargo"
  COMMAND "${CMAKE_LINKER}" -r -u raptor_fec_version "${raptor_archive}" -o "${raptor_object}"
  COMMAND "${CMAKE_OBJCOPY}" --wildcard "--keep-global-symbol=raptor_*" --remove-section=.group
          --remove-section=.llvmbc --remove-section=.llvmcmd "${raptor_object}"
  DEPENDS ${raptor_sources} Cargo.toml Cargo.lock build.rs
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building the Rust core for ${raptor_target}"
  USES_TERMINAL VERBATIM)
add_custom_target(raptor_rust DEPENDS "${raptor_object}")
