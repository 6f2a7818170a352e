# Makes the target raptor. CMake links it, so it follows the toolchain file and LDFLAGS, and exports
# only raptor_*.

include(CheckLinkerFlag)

add_library(raptor SHARED "${raptor_shared_source}")
target_link_libraries(raptor PRIVATE ${raptor_shared_needs})

# The ABI only ever grows, so the SONAME stays at 0 whatever the version.
set_target_properties(raptor PROPERTIES
  SOVERSION 0 VERSION 0.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH})

if(WIN32)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS include/raptor.h)
  file(STRINGS include/raptor.h raptor_exports REGEX "^[a-z].*[ *]raptor_[a-z_]+\\(")
  string(REGEX MATCHALL "raptor_[a-z_]+\\(" raptor_exports "${raptor_exports}")
  string(REGEX REPLACE "\\(;?" "\n" raptor_exports "${raptor_exports}")
  file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/raptor.def" CONTENT "EXPORTS\n${raptor_exports}")
  target_sources(raptor PRIVATE "${PROJECT_BINARY_DIR}/raptor.def")
  if(MINGW)
    # Or else the DLL would need the compiler's own beside it.
    target_link_options(raptor PRIVATE -static-libgcc LINKER:--gc-sections)
  endif()
elseif(APPLE)
  target_link_options(raptor PRIVATE "LINKER:-dead_strip,-exported_symbol,_raptor_*")
else()
  target_link_options(raptor PRIVATE "LINKER:--gc-sections,--no-undefined,-z,relro,-z,now"
    "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
  if(RAPTOR_SMALL AND raptor_target MATCHES "^(arm|thumb).*-linux-(gnu|musl|uclibc)")
    # On 32-bit ARM, even code that never unwinds refers to the unwinder.
    target_link_options(raptor PRIVATE -static-libgcc)
  endif()
  if(raptor_target MATCHES "android")
    # Android 15 and later may have 16 KB pages, and NDKs before r28 align for 4 KB.
    target_link_options(raptor PRIVATE LINKER:-z,max-page-size=16384)
  endif()
  check_linker_flag(C LINKER:--as-needed RAPTOR_HAS_AS_NEEDED)
  if(RAPTOR_HAS_AS_NEEDED)
    target_link_options(raptor PRIVATE LINKER:--as-needed)
  endif()
endif()
