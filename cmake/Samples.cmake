# Writes each fenced code block of the docs to DIR/PAGE-N.LANGUAGE.
# Usage: cmake -DDIR=DIR -P cmake/Samples.cmake

file(GLOB pages "${CMAKE_CURRENT_LIST_DIR}/../README.md" "${CMAKE_CURRENT_LIST_DIR}/../docs/*.md")
foreach(page IN LISTS pages)
  get_filename_component(stem "${page}" NAME_WE)
  file(READ "${page}" rest)
  while(rest MATCHES "\n```([a-z]+)\r?\n")
    set(language "${CMAKE_MATCH_1}")
    string(FIND "${rest}" "${CMAKE_MATCH_0}" start)
    string(LENGTH "${CMAKE_MATCH_0}" fence)
    math(EXPR start "${start} + ${fence}")
    string(SUBSTRING "${rest}" ${start} -1 rest)
    string(FIND "${rest}" "\n```" end)
    string(SUBSTRING "${rest}" 0 ${end} code)
    math(EXPR count_${stem}_${language} "0${count_${stem}_${language}} + 1")
    file(WRITE "${DIR}/${stem}-${count_${stem}_${language}}.${language}" "${code}\n")
  endwhile()
endforeach()
