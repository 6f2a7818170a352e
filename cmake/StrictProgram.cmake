# A C99 program of our own, with many warnings on.
function(raptor_add_program name)
  add_executable(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES C_STANDARD 99 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF)
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wshadow -Wconversion -pedantic
    $<$<BOOL:${RAPTOR_WARNINGS_AS_ERRORS}>:-Werror>)
  target_compile_definitions(${name} PRIVATE _XOPEN_SOURCE=700 _FILE_OFFSET_BITS=64)
endfunction()
