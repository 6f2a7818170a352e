# Leaves only raptor_* global in the object, with the first objcopy that knows its machine.
# Usage: cmake -DOBJCOPY=... -DOTHER_OBJCOPY=... -DRUST_TARGET=... -DOBJECT=...
#              -DDROPS_UNWIND_TABLES=0|1 -P HideSymbols.cmake

set(arguments --remove-section=.group --remove-section=.llvmbc --remove-section=.llvmcmd)
# rustc cannot leave them out, since the precompiled `core` has them.
if(DROPS_UNWIND_TABLES)
  list(APPEND arguments --remove-section=.eh_frame)
endif()
# MIPS code reaches a local symbol in another way than a global one, so none can become local.
if(NOT RUST_TARGET MATCHES "^mips")
  list(APPEND arguments --wildcard "--keep-global-symbol=raptor_*")
endif()

set(errors "")
foreach(objcopy IN ITEMS "${OBJCOPY}" "${OTHER_OBJCOPY}")
  execute_process(COMMAND "${objcopy}" ${arguments} "${OBJECT}"
                  RESULT_VARIABLE result ERROR_VARIABLE error)
  if(result EQUAL 0)
    return()
  endif()
  string(APPEND errors "\n${objcopy}: ${result}\n${error}")
endforeach()
message(FATAL_ERROR "Set CMAKE_OBJCOPY to one that can read ${OBJECT}.${errors}")
