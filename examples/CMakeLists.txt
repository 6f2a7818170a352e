foreach(example IN ITEMS repair_file udp_send udp_receive)
  raptor_add_program(${example} ${example}.c)
  target_link_libraries(${example} PRIVATE raptor::raptor)
endforeach()
