# Checks that rustc can build for the target, and sets raptor_native_libraries to the system
# libraries that the Rust code needs.

# Sets `answer` to what rustc prints for `--print question`. Asked through cargo, it has the flags
# that the build will have, from RUSTFLAGS or from cargo's settings. raptor_rustc_result is its exit status.
function(raptor_ask_rustc answer question)
  set(probe "${PROJECT_BINARY_DIR}/probe")
  set(source "")
  if(RAPTOR_SMALL)
    set(source "#![no_std] #[panic_handler] fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }")
  endif()
  file(WRITE "${probe}/src/lib.rs" "${source}")
  file(WRITE "${probe}/Cargo.toml" "[package]\nname = 'empty'\nedition = '2021'\n[workspace]\n")
  execute_process(
    COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS "RUSTC=${RAPTOR_RUSTC}"
            "${RAPTOR_CARGO}" rustc --quiet --color never --release --crate-type staticlib ${raptor_profile}
            --manifest-path "${probe}/Cargo.toml" --target-dir "${probe}/target"
            --target ${raptor_target} -- ${raptor_rust_flags} --print ${question}
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" OUTPUT_VARIABLE output ERROR_VARIABLE output
    RESULT_VARIABLE result)
  file(REMOVE_RECURSE "${probe}")
  set(${answer} "${output}" PARENT_SCOPE)
  set(raptor_rustc_result "${result}" PARENT_SCOPE)
endfunction()

# The crate links nothing of its own, so an empty one needs the same system libraries.
raptor_ask_rustc(raptor_probe native-static-libs)
if(NOT raptor_rustc_result EQUAL 0)
  message(FATAL_ERROR "The C toolchain builds for ${raptor_target}, and ${RAPTOR_RUSTC} cannot. Run\n"
                      "  rustup target add ${raptor_target}\n"
                      "or set RAPTOR_RUST_TARGET if that is the wrong target.\n${raptor_probe}")
endif()
set(raptor_native_libraries "")
# Where there are none, older compilers print nothing.
if(raptor_probe MATCHES "native-static-libs: ([^\r\n]*)")
  separate_arguments(raptor_native_libraries UNIX_COMMAND "${CMAKE_MATCH_1}")
endif()
# The C compiler adds these itself, in the form that suits a static or a dynamic link.
list(FILTER raptor_native_libraries EXCLUDE REGEX
     "^(-l(gcc|gcc_s|gcc_eh|unwind|c|System|msvcrt|mingw32|mingwex)|(/defaultlib:)?(msvcrt|libcmt)(\\.lib)?)$")
if(APPLE)
  list(REMOVE_ITEM raptor_native_libraries -lm)
endif()
list(REMOVE_DUPLICATES raptor_native_libraries)
