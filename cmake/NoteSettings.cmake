# Writes SETTINGS, and the flags that cargo takes from the environment, to FILE if they differ from
# what it holds. Run with cmake -P on every build.

set(settings "${SETTINGS}\n$ENV{RUSTFLAGS}\n$ENV{CARGO_ENCODED_RUSTFLAGS}\n$ENV{CARGO_BUILD_RUSTFLAGS}\n")
if(EXISTS "${FILE}")
  file(READ "${FILE}" before)
endif()
if(NOT settings STREQUAL before)
  file(WRITE "${FILE}" "${settings}")
endif()
