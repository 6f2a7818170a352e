# Has cargo build raptor-fec, and defines raptor_install_tool.

if(NOT EXISTS "${PROJECT_SOURCE_DIR}/cli/Cargo.toml")
  message(FATAL_ERROR "RAPTOR_BUILD_TOOL needs the folder cli, which the source tarball leaves out.")
endif()

set(raptor_tool_name raptor-fec${CMAKE_EXECUTABLE_SUFFIX})
set(raptor_tool "${PROJECT_BINARY_DIR}/${raptor_tool_name}")

# The C toolchain links it, as it does the libraries.
set(raptor_tool_flags ${raptor_rust_flags})
if(NOT MSVC)
  # With CC="ccache gcc", the compiler proper is the first argument.
  separate_arguments(raptor_link_flags NATIVE_COMMAND "${CMAKE_C_COMPILER_ARG1}")
  set(raptor_linker "${CMAKE_C_COMPILER}")
  if(raptor_link_flags MATCHES "^[^-]")
    list(POP_FRONT raptor_link_flags raptor_linker)
  endif()
  separate_arguments(raptor_more_flags NATIVE_COMMAND "${CMAKE_C_FLAGS} ${CMAKE_EXE_LINKER_FLAGS}")
  list(APPEND raptor_link_flags ${raptor_more_flags})
  if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILER_ID MATCHES "Clang")
    list(APPEND raptor_link_flags --target=${CMAKE_C_COMPILER_TARGET})
  endif()
  if(CMAKE_SYSROOT)
    list(APPEND raptor_link_flags "--sysroot=${CMAKE_SYSROOT}")
  endif()
  list(TRANSFORM raptor_link_flags PREPEND -Clink-arg=)
  list(APPEND raptor_tool_flags "-Clinker=${raptor_linker}" ${raptor_link_flags})
endif()

file(GLOB_RECURSE raptor_tool_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/cli/src/*.rs")
add_custom_command(OUTPUT "${raptor_tool}"
  COMMAND "${CMAKE_COMMAND}" -E env ${raptor_cargo_environment} "${RAPTOR_CARGO}" rustc --locked --release
          --bin raptor-fec --target ${raptor_target} --config profile.release.debug=${raptor_debug}
          --target-dir "${PROJECT_BINARY_DIR}/cargo-tool" -- ${raptor_tool_flags}
  COMMAND "${CMAKE_COMMAND}" -E copy
          "${PROJECT_BINARY_DIR}/cargo-tool/${raptor_target}/release/${raptor_tool_name}" "${raptor_tool}"
  DEPENDS ${raptor_tool_sources} ${raptor_cargo_inputs} "${PROJECT_SOURCE_DIR}/cli/Cargo.toml"
          "${PROJECT_SOURCE_DIR}/cli/Cargo.lock"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}/cli"
  COMMENT "Building raptor-fec for ${raptor_target}" USES_TERMINAL VERBATIM)

# The tool prints its own manual page and completions, so a cross build has them only with an emulator.
set(raptor_tool_documents "")
if(NOT CMAKE_CROSSCOMPILING OR CMAKE_CROSSCOMPILING_EMULATOR)
  foreach(kind IN ITEMS man bash fish zsh)
    set(document "${PROJECT_BINARY_DIR}/raptor-fec.${kind}")
    add_custom_command(OUTPUT "${document}" DEPENDS "${raptor_tool}"
      COMMAND ${CMAKE_CROSSCOMPILING_EMULATOR} "${raptor_tool}" generate ${kind} > "${document}" VERBATIM)
    list(APPEND raptor_tool_documents "${document}")
  endforeach()
endif()
add_custom_target(raptor_tool ALL DEPENDS "${raptor_tool}" ${raptor_tool_documents})
add_dependencies(raptor_tool raptor_settings)

# Takes the folder for zsh's completions. Further arguments go to each rule.
function(raptor_install_tool component zsh_folder)
  set(rule COMPONENT ${component} ${ARGN})
  install(PROGRAMS "${raptor_tool}" TYPE BIN ${rule})
  if(raptor_tool_documents)
    set(stem "${PROJECT_BINARY_DIR}/raptor-fec")
    set(data "${CMAKE_INSTALL_DATADIR}")
    install(FILES "${stem}.man" RENAME raptor-fec.1 DESTINATION "${CMAKE_INSTALL_MANDIR}/man1" ${rule})
    install(FILES "${stem}.bash" RENAME raptor-fec DESTINATION "${data}/bash-completion/completions" ${rule})
    install(FILES "${stem}.fish" DESTINATION "${data}/fish/vendor_completions.d" ${rule})
    install(FILES "${stem}.zsh" RENAME _raptor-fec DESTINATION "${data}/zsh/${zsh_folder}" ${rule})
  endif()
endfunction()
