# Finds cargo and rustc. PATH comes first, since a distribution's build puts its own Rust there. CMake's
# own order would prefer CMAKE_PROGRAM_PATH, which under Yocto leads to the host's.

find_program(RAPTOR_CARGO cargo PATHS ENV PATH NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH)
find_program(RAPTOR_CARGO cargo HINTS ENV CARGO_HOME "$ENV{HOME}/.cargo" "$ENV{USERPROFILE}/.cargo"
             PATH_SUFFIXES bin NO_CMAKE_FIND_ROOT_PATH)
if(NOT RAPTOR_CARGO)
  message(FATAL_ERROR "Install Rust 1.85 or later, or set RAPTOR_CARGO to the path of cargo.")
endif()

get_filename_component(raptor_cargo_dir "${RAPTOR_CARGO}" DIRECTORY)
find_program(RAPTOR_RUSTC rustc PATHS "${raptor_cargo_dir}" ENV PATH NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH)
find_program(RAPTOR_RUSTC rustc NO_CMAKE_FIND_ROOT_PATH REQUIRED)
