# Sets PYTHON_EXECUTABLE to a Python that imports GNU Radio. The first on PATH often does not.

if(PYTHON_EXECUTABLE)
  set(candidates "${PYTHON_EXECUTABLE}")
elseif(Python3_EXECUTABLE)
  set(candidates "${Python3_EXECUTABLE}")
else()
  file(TO_CMAKE_PATH "$ENV{PATH}" candidates)
  list(TRANSFORM candidates APPEND /python3)
  list(APPEND candidates /usr/bin/python3)
  list(REMOVE_DUPLICATES candidates)
endif()

set(probe [[
import sys
try:
    from gnuradio import gr
except ImportError as error:
    sys.exit(str(error))
if (int(gr.major_version()), int(gr.api_version())) < (3, 10) or sys.version_info < (3, 10):
    sys.exit("has GNU Radio %s and Python %s" % (gr.version(), sys.version.split()[0]))
print(sys.executable, gr.version(), sep=";", end="")
]])

set(found "")
set(refusals "")
foreach(candidate IN LISTS candidates)
  execute_process(COMMAND "${candidate}" -c "${probe}" WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
                  RESULT_VARIABLE status OUTPUT_VARIABLE answer ERROR_VARIABLE error)
  if(status STREQUAL "0")
    set(found "${answer}")
    break()
  elseif(EXISTS "${candidate}" OR candidates STREQUAL candidate)
    string(STRIP "${status}\n${error}" error)
    string(REGEX REPLACE ".*\n" "" last_line "${error}")
    string(APPEND refusals "\n  ${candidate}: ${last_line}")
  endif()
endforeach()

if(NOT found)
  message(FATAL_ERROR "Found no Python 3.10 or later that imports GNU Radio 3.10 or later:"
    "${refusals}\nInstall GNU Radio, or name its Python with -DPYTHON_EXECUTABLE=PATH.")
endif()
list(GET found 0 python)
list(GET found 1 gnuradio_version)
set(PYTHON_EXECUTABLE "${python}" CACHE FILEPATH "A Python that imports GNU Radio" FORCE)
message(STATUS "Found GNU Radio ${gnuradio_version} with ${PYTHON_EXECUTABLE}")
