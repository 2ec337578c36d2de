import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# The test workers fill the cores already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings and tables, which are not part of the project."""
    folder = os.environ.get("PMCW_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PMCW_TEST_DATA does not name the folder of public test data")
    return Path(folder).resolve()


@pytest.fixture
def cli(tmp_path):
    """Runs `gr-pmcw ARGS` in a scratch folder, and checks its exit status."""

    def run(*args, status=0, **options):
        command = [sys.executable, "-m", "gnuradio.pmcw", *map(str, args)]
        options = {"cwd": tmp_path, "timeout": 100, **options}
        result = subprocess.run(command, capture_output=True, text=True, **options)
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == status, result.stderr
        return result

    return run
