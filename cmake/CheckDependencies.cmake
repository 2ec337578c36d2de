# Names the missing Python packages now, and not at the first run.

option(PMCW_REQUIRE_DEPENDENCIES "Stop if a required Python package is missing" ON)

# Through runpy, so that the modules beside the file do not hide others of their name.
execute_process(
  COMMAND "${PYTHON_EXECUTABLE}" -c "import runpy, sys; runpy.run_path(sys.argv[1], None, '__main__')"
          "${PROJECT_SOURCE_DIR}/python/pmcw/cli/dependencies.py"
  WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
  RESULT_VARIABLE status OUTPUT_VARIABLE report ERROR_VARIABLE report)

if(NOT status STREQUAL "0" AND PMCW_REQUIRE_DEPENDENCIES)
  message(FATAL_ERROR "${report}To go on without them: -DPMCW_REQUIRE_DEPENDENCIES=OFF")
elseif(report)
  message(NOTICE "${report}")
endif()
