cmake_minimum_required(VERSION 3.16)
project(gr-pmcw LANGUAGES NONE)

include(cmake/FindGnuradioPython.cmake)
include(cmake/CheckDependencies.cmake)

set(GR_PYTHON_DIR "" CACHE STRING
    "Folder for Python packages, absolute or under the prefix (empty: where Python looks)")
set(python_dir "${GR_PYTHON_DIR}")
if(NOT python_dir)
  execute_process(
    COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/python_dir.py"
            "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
if(NOT python_dir)
  message(FATAL_ERROR "Cannot tell where Python packages go; set -DGR_PYTHON_DIR=FOLDER")
endif()
set(package_dir "${python_dir}/gnuradio/pmcw")
get_filename_component(full_package_dir "${package_dir}" ABSOLUTE
                       BASE_DIR "${CMAKE_INSTALL_PREFIX}")
message(STATUS "gr-pmcw will be installed in ${full_package_dir}")

install(DIRECTORY python/pmcw/ DESTINATION "${package_dir}" FILES_MATCHING
        PATTERN "*.py" PATTERN "__pycache__" EXCLUDE)
# The package keeps copies of its own, as in a wheel, so that it finds them under any prefix.
foreach(folder "${package_dir}/share/grc" share/gnuradio/grc/blocks)
  install(DIRECTORY grc/ DESTINATION "${folder}" FILES_MATCHING PATTERN "*.yml")
endforeach()
foreach(folder "${package_dir}/share/examples" share/gnuradio/examples/pmcw)
  install(DIRECTORY examples/ DESTINATION "${folder}"
          PATTERN "*.py" EXCLUDE PATTERN "__pycache__" EXCLUDE)
endforeach()

configure_file(cmake/command.sh.in command/gr-pmcw @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/command/gr-pmcw" DESTINATION bin)
install(CODE [[message(STATUS "Check the result with: ${CMAKE_INSTALL_PREFIX}/bin/gr-pmcw doctor")]])

add_custom_target(uninstall VERBATIM
  COMMAND "${CMAKE_COMMAND}" "-DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt"
          -P "${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake")

include(cmake/SmokeTests.cmake)
