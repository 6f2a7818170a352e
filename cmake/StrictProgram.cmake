# A C99 program of our own, with many warnings on.
function(raptor_add_program name)
  add_executable(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES C_STANDARD 99 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF)
  if(MSVC)
    target_compile_options(${name} PRIVATE /W3 $<$<BOOL:${RAPTOR_WARNINGS_AS_ERRORS}>:/WX>)
    target_compile_definitions(${name} PRIVATE _CRT_SECURE_NO_WARNINGS)
  else()
    target_compile_options(${name} PRIVATE -Wall -Wextra -Wshadow -Wconversion -pedantic
      $<$<BOOL:${RAPTOR_WARNINGS_AS_ERRORS}>:-Werror>)
    target_compile_definitions(${name} PRIVATE _XOPEN_SOURCE=700 _FILE_OFFSET_BITS=64)
  endif()
  if(WIN32)
    # Windows looks for a DLL beside the program.
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:raptor>)
  endif()
endfunction()
