# Finds the Rust target that matches the C toolchain. Sets raptor_target and raptor_rust_flags.

# Buildroot and OpenWrt name the target in the environment.
set(RAPTOR_RUST_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING
    "The Rust target triple; empty to follow the C compiler")

# Sets arch, system, abi and feature to the words that target.c chooses.
function(raptor_ask_c_toolchain)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  set(CMAKE_TRY_COMPILE_CONFIGURATION "${CMAKE_BUILD_TYPE}")
  # As a target's options, a parent project's flags reach the compiler whole, with their generator
  # expressions worked out. Those that name the parent's targets cannot be.
  get_directory_property(options COMPILE_OPTIONS)
  if(options MATCHES "\\$<TARGET_")
    string(GENEX_STRIP "${options}" options)
  endif()
  add_library(raptor_parent_options INTERFACE IMPORTED)
  set_property(TARGET raptor_parent_options PROPERTY INTERFACE_COMPILE_OPTIONS "${options}")
  try_compile(raptor_never_compiles "${PROJECT_BINARY_DIR}/probe"
              "${PROJECT_SOURCE_DIR}/cmake/target.c" LINK_LIBRARIES raptor_parent_options
              OUTPUT_VARIABLE output)
  unset(raptor_never_compiles CACHE)
  string(REGEX MATCHALL "raptor_target(\\.[a-z0-9_]+)+\\.h" names "${output}")
  # Some compilers also quote the macro.
  list(FILTER names EXCLUDE REGEX "\\.arch\\.")
  list(APPEND names "raptor_target.unknown.unknown.plain.plain.h")
  list(GET names 0 name)
  string(REPLACE "." ";" words "${name}")
  list(POP_FRONT words)
  foreach(word IN ITEMS arch system abi feature)
    list(POP_FRONT words value)
    string(REGEX REPLACE "^plain$" "" value "${value}")
    set(${word} "${value}" PARENT_SCOPE)
  endforeach()
endfunction()

# Sets `answer` to what a GCC-like compiler prints for a question such as -print-prog-name=ld. It gets
# every flag, so that none is torn from its argument.
function(raptor_ask_compiler answer question)
  get_directory_property(options COMPILE_OPTIONS)
  string(GENEX_STRIP "${options}" options)
  separate_arguments(flags NATIVE_COMMAND "${CMAKE_C_COMPILER_ARG1} ${CMAKE_C_FLAGS}")
  if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILER_ID MATCHES "Clang")
    list(APPEND flags --target=${CMAKE_C_COMPILER_TARGET})
  endif()
  foreach(option IN LISTS options)
    if(option MATCHES "^SHELL:(.*)")
      separate_arguments(option UNIX_COMMAND "${CMAKE_MATCH_1}")
    endif()
    list(APPEND flags ${option})
  endforeach()
  execute_process(COMMAND "${CMAKE_C_COMPILER}" ${flags} ${question}
                  OUTPUT_VARIABLE output OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${answer} "${output}" PARENT_SCOPE)
endfunction()

function(raptor_choose_target)
  raptor_ask_c_toolchain()
  set(rest_android linux-android${abi})
  set(rest_none none-${abi})
  set(rest_macos apple-darwin)
  set(rest_mingw pc-windows-gnu)
  set(rest_msvc pc-windows-msvc)
  if(system MATCHES "^(gnu|musl|uclibc)$")
    set(rest_${system} unknown-linux-${system}${abi})
  elseif(system STREQUAL "mingw" AND CMAKE_C_COMPILER_ID STREQUAL "Clang")
    # llvm-mingw has LLVM's run-time libraries. A clang that uses GCC's takes GCC's target.
    raptor_ask_compiler(runtime -print-libgcc-file-name)
    if(runtime MATCHES "clang_rt" OR arch STREQUAL "aarch64")
      set(rest_mingw pc-windows-gnullvm)
    endif()
  endif()
  if(feature STREQUAL "pentium_pro" AND NOT "${CMAKE_C_COMPILER_ARG1} ${CMAKE_C_FLAGS}" MATCHES "-march=|-mno-sse")
    # A compiler has this CPU as its default, and then the system's Rust has the i686 target.
    set(arch i686)
  endif()
  string(REPLACE _main .main arch "${arch}")
  set(target ${arch}-${rest_${system}})

  execute_process(COMMAND "${RAPTOR_RUSTC}" -vV OUTPUT_VARIABLE about)
  string(REGEX MATCH "host: ([^\r\n]+)" unused "${about}")
  set(host "${CMAKE_MATCH_1}")
  list(LENGTH CMAKE_OSX_ARCHITECTURES architectures)
  if(architectures GREATER 1)
    message(FATAL_ERROR "Build each of CMAKE_OSX_ARCHITECTURES apart, and join them with lipo.")
  elseif(RAPTOR_RUST_TARGET)
    set(target "${RAPTOR_RUST_TARGET}")
  elseif(arch STREQUAL "unknown" OR system STREQUAL "unknown")
    if(CMAKE_CROSSCOMPILING)
      message(FATAL_ERROR "Set RAPTOR_RUST_TARGET to the Rust target triple that matches "
                          "${CMAKE_C_COMPILER}. `rustc --print target-list` lists them.")
    endif()
    set(target "${host}")
  elseif(host MATCHES "^${arch}-[a-z]+-linux-${system}${abi}$")
    # A distribution's Rust may have a vendor's name of its own.
    set(target "${host}")
  endif()

  set(flags "")
  if(feature STREQUAL "neon")
    set(flags -Ctarget-feature=+neon)
  elseif(feature STREQUAL "static_crt")
    set(flags -Ctarget-feature=+crt-static)
  endif()
  set(raptor_target "${target}" PARENT_SCOPE)
  set(raptor_rust_flags "${flags}" PARENT_SCOPE)
endfunction()

raptor_choose_target()
message(STATUS "Rust target: ${raptor_target} ${raptor_rust_flags}")
