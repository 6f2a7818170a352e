find_package(Threads REQUIRED)

# The tests labelled "memcheck" are the ones that scripts/test-valgrind runs.
function(raptor_add_test name library)
  raptor_add_program(test_${name} ${name}.c harness.c)
  target_link_libraries(test_${name} PRIVATE ${library} Threads::Threads)
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES LABELS memcheck)
endfunction()

foreach(name IN ITEMS known_answers blocks objects statuses arguments threads)
  raptor_add_test(${name} raptor::raptor)
endforeach()
target_compile_definitions(test_known_answers
  PRIVATE VECTORS_DIR="${PROJECT_SOURCE_DIR}/tests/vectors")

raptor_add_test(failed_allocations raptor::raptor_static)
target_link_options(test_failed_allocations PRIVATE
  "LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign,--wrap=free")

raptor_add_program(test_resuming resuming.c harness.c)
target_link_libraries(test_resuming PRIVATE raptor::raptor)
add_test(NAME resuming COMMAND test_resuming)

raptor_add_program(test_dlopen dlopen.c)
target_link_libraries(test_dlopen PRIVATE ${CMAKE_DL_LIBS})
add_test(NAME dlopen COMMAND test_dlopen $<TARGET_FILE:raptor>)
set_tests_properties(dlopen PROPERTIES LABELS memcheck)

include(docs.cmake)

if(NOT CMAKE_CROSSCOMPILING)
  add_test(NAME abi COMMAND
    bash "${CMAKE_CURRENT_SOURCE_DIR}/abi.sh" $<TARGET_FILE:raptor> "${CMAKE_C_COMPILER}")
  add_test(NAME examples COMMAND
    bash "${CMAKE_CURRENT_SOURCE_DIR}/examples.sh" $<TARGET_FILE_DIR:repair_file>)
endif()
