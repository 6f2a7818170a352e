find_package(Threads REQUIRED)

# Adds the test NAME on raptor::raptor, and NAME_static on the static library if there are both. Those
# labelled "memcheck" are the ones that scripts/test-valgrind runs.
function(raptor_add_test name)
  foreach(library IN LISTS raptor_libraries)
    set(suffix _static)
    if(library STREQUAL raptor_first_library)
      set(suffix "")
    endif()
    raptor_add_program(test_${name}${suffix} ${name}.c harness.c)
    target_link_libraries(test_${name}${suffix} PRIVATE raptor::${library} Threads::Threads)
    target_compile_definitions(test_${name}${suffix}
      PRIVATE VECTORS_DIR="${PROJECT_SOURCE_DIR}/tests/vectors")
    add_test(NAME ${name}${suffix} COMMAND test_${name}${suffix})
  endforeach()
  set_tests_properties(${name} PROPERTIES LABELS memcheck)
endfunction()

foreach(name IN ITEMS known_answers blocks objects statuses arguments threads)
  raptor_add_test(${name})
endforeach()

if(RAPTOR_BUILD_SHARED)
  raptor_add_program(test_dlopen dlopen.c)
  target_link_libraries(test_dlopen PRIVATE ${CMAKE_DL_LIBS})
  add_test(NAME dlopen COMMAND test_dlopen $<TARGET_FILE:raptor>)
  set_tests_properties(dlopen PROPERTIES LABELS memcheck)
endif()

raptor_add_program(test_streaming streaming.c harness.c)
target_link_libraries(test_streaming PRIVATE raptor::raptor)
add_test(NAME streaming COMMAND test_streaming)
set_tests_properties(streaming PROPERTIES LABELS memcheck)

add_test(NAME repair_file COMMAND repair_file "${PROJECT_SOURCE_DIR}/include/raptor.h" 20%)
include(docs.cmake)

# These need what only some systems have: fork and mmap, and the linker's --wrap of malloc.
if(UNIX)
  foreach(name IN ITEMS resuming saving)
    raptor_add_program(test_${name} ${name}.c harness.c)
    target_link_libraries(test_${name} PRIVATE raptor::raptor)
    add_test(NAME ${name} COMMAND test_${name})
  endforeach()
endif()
if(UNIX AND NOT APPLE AND RAPTOR_BUILD_STATIC)
  raptor_add_program(test_failed_allocations failed_allocations.c harness.c)
  target_link_libraries(test_failed_allocations PRIVATE raptor::raptor_static Threads::Threads)
  target_link_options(test_failed_allocations PRIVATE
    "LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign,--wrap=free")
  add_test(NAME failed_allocations COMMAND test_failed_allocations)
  set_tests_properties(failed_allocations PROPERTIES LABELS memcheck)
endif()

if(UNIX AND NOT CMAKE_CROSSCOMPILING)
  add_test(NAME examples COMMAND
    bash "${CMAKE_CURRENT_SOURCE_DIR}/examples.sh" $<TARGET_FILE_DIR:repair_file>)
  if(RAPTOR_BUILD_SHARED AND raptor_target MATCHES "^(x86_64|aarch64)-.*-linux-gnu$")
    # Behind a wrapper such as ccache, the compiler itself is among these.
    separate_arguments(raptor_compiler_arguments UNIX_COMMAND "${CMAKE_C_COMPILER_ARG1}")
    set(raptor_kind default)
    if(RAPTOR_SMALL)
      set(raptor_kind "$<IF:${raptor_drops_unwind_tables},small,small-debug>")
    endif()
    add_test(NAME abi COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/abi.sh" $<TARGET_FILE:raptor>
             ${raptor_kind} "${CMAKE_C_COMPILER}" ${raptor_compiler_arguments})
  endif()
endif()
