# Has cargo build the crate as a static library. Sets raptor_archive, and defines
# raptor_add_rust_step, whose target whatever uses the archive must depend on.

if(raptor_target MATCHES "-msvc$")
  set(raptor_archive "${PROJECT_BINARY_DIR}/cargo/${raptor_target}/release/raptor.lib")
else()
  set(raptor_archive "${PROJECT_BINARY_DIR}/cargo/${raptor_target}/release/libraptor.a")
endif()

# The code is always optimised. The build type, or a packager's -g, decides its debug information.
set(raptor_debug 0)
if(CMAKE_C_FLAGS MATCHES "(^| )-g[1-3a-z]*( |$)")
  set(raptor_debug 1)
endif()
if(CMAKE_CONFIGURATION_TYPES)
  set(raptor_debug "$<IF:$<CONFIG:Debug>,2,$<IF:$<CONFIG:RelWithDebInfo>,1,${raptor_debug}>>")
else()
  string(TOUPPER "${CMAKE_BUILD_TYPE}" raptor_build_type)
  if(raptor_build_type STREQUAL "DEBUG")
    set(raptor_debug 2)
  elseif(raptor_build_type STREQUAL "RELWITHDEBINFO")
    set(raptor_debug 1)
  endif()
endif()

set(raptor_cargo_arguments rustc --lib --release --features standalone --crate-type staticlib
    ${raptor_profile} --target ${raptor_target} --config profile.release.debug=${raptor_debug})
set(raptor_cargo_environment --unset=MAKEFLAGS --unset=MFLAGS)
if(RAPTOR_SMALL)
  list(APPEND raptor_cargo_environment RAPTOR_WITHOUT_STD=1)
else()
  list(APPEND raptor_cargo_environment --unset=RAPTOR_WITHOUT_STD)
endif()
if(raptor_is_bare_metal)
  # A receiver then takes a third less flash, and runs a third more instructions.
  list(APPEND raptor_cargo_arguments --config "profile.release.opt-level='s'"
       --config "profile.release.package.raptor-fec.opt-level='s'")
endif()

if(EXISTS "${PROJECT_SOURCE_DIR}/Cargo.lock")
  list(APPEND raptor_cargo_arguments --locked)
else()
  # A distribution that supplies its own crates removes the lock file. Cargo then writes one beside the
  # manifest, so it gets a folder of links, and the source tree stays as it was.
  set(raptor_linked_source "${PROJECT_BINARY_DIR}/source")
  file(MAKE_DIRECTORY "${raptor_linked_source}")
  foreach(name IN ITEMS Cargo.toml build.rs src benches testkit)
    if(EXISTS "${PROJECT_SOURCE_DIR}/${name}")
      file(CREATE_LINK "${PROJECT_SOURCE_DIR}/${name}" "${raptor_linked_source}/${name}" SYMBOLIC
           RESULT raptor_link_result)
    endif()
  endforeach()
  # Windows may refuse to make links.
  if(raptor_link_result EQUAL 0)
    list(APPEND raptor_cargo_arguments --manifest-path "${raptor_linked_source}/Cargo.toml")
  endif()
endif()

# The folders that the C compiler is to keep out of its output are kept out of Rust's too.
get_directory_property(raptor_c_options COMPILE_OPTIONS)
separate_arguments(raptor_c_flags NATIVE_COMMAND "${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${raptor_build_type}}")
foreach(flag IN LISTS raptor_c_flags raptor_c_options)
  if(flag MATCHES "^-f(file|debug|macro)-prefix-map=(.+=.*)")
    list(APPEND raptor_rust_flags "--remap-path-prefix=${CMAKE_MATCH_2}")
  endif()
endforeach()

list(APPEND raptor_cargo_environment "RUSTC=${RAPTOR_RUSTC}")
if(APPLE AND CMAKE_OSX_DEPLOYMENT_TARGET)
  list(APPEND raptor_cargo_environment MACOSX_DEPLOYMENT_TARGET=${CMAKE_OSX_DEPLOYMENT_TARGET})
endif()

# Cargo is run only when a source or a setting has changed, so `sudo make install` needs no Rust.
set(raptor_settings_file "${PROJECT_BINARY_DIR}/cargo-settings.txt")
string(JOIN " " raptor_settings
       ${raptor_cargo_environment} ${raptor_cargo_arguments} ${raptor_rust_flags})
add_custom_target(raptor_settings
  COMMAND "${CMAKE_COMMAND}" "-DFILE=${raptor_settings_file}" "-DSETTINGS=${raptor_settings}"
          -P "${PROJECT_SOURCE_DIR}/cmake/NoteSettings.cmake"
  BYPRODUCTS "${raptor_settings_file}" VERBATIM)

file(GLOB_RECURSE raptor_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/src/*.rs")
file(GLOB raptor_manifests "${PROJECT_SOURCE_DIR}/Cargo.*" "${PROJECT_SOURCE_DIR}/build.rs")
set(raptor_cargo_inputs ${raptor_sources} ${raptor_manifests} "${raptor_settings_file}")
set(raptor_cargo_command
  "${CMAKE_COMMAND}" -E env ${raptor_cargo_environment} "${RAPTOR_CARGO}" ${raptor_cargo_arguments}
  --target-dir "${PROJECT_BINARY_DIR}/cargo" -- ${raptor_rust_flags})

# Adds the target raptor_rust, which runs cargo, and then any further commands, to make `output`.
function(raptor_add_rust_step output)
  add_custom_command(OUTPUT "${output}" COMMAND ${raptor_cargo_command} ${ARGN}
    DEPENDS ${raptor_cargo_inputs} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    COMMENT "Building the Rust core for ${raptor_target}" USES_TERMINAL VERBATIM)
  add_custom_target(raptor_rust DEPENDS "${output}")
  add_dependencies(raptor_rust raptor_settings)
endfunction()
