"""Questions put to a fresh Python process, so that a broken import cannot take this one down."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from ..errors import PmcwError

# Set by the command that CMake installs, to what PYTHONPATH was before it added its own folder.
_USERS_PYTHONPATH = "PMCW_USERS_PYTHONPATH"
_PATIENCE_S = 120
_MARK = "gr-pmcw answer: "

# `-c` puts the current folder first, where a user's file could stand in for a module.
DROP_CURRENT_FOLDER = "import sys; sys.path[:] = filter(None, sys.path)\n"


class ProbeError(PmcwError):
    """The question raised or crashed. The message is the cause; `details` is all of stderr."""

    def __init__(self, cause: str, details: str = "") -> None:
        super().__init__(cause)
        self.details = details


def ask(code: str, python: str = sys.executable, env: dict[str, str] | None = None) -> Any:
    """Runs `code`, and returns the JSON value that it leaves in `answer`."""
    program = f"{DROP_CURRENT_FOLDER}{code}\nimport json; print({_MARK!r} + json.dumps(answer))"
    try:
        result = subprocess.run(
            [python, "-c", program],
            env=env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PATIENCE_S,
        )
    except subprocess.TimeoutExpired:
        raise ProbeError(f"no answer in {_PATIENCE_S} s") from None
    except OSError as error:
        raise ProbeError(f"cannot run {python}: {error.strerror}") from None
    if _MARK in result.stdout:
        return json.loads(result.stdout.rpartition(_MARK)[2].splitlines()[0])
    if result.returncode < 0:
        raise ProbeError(f"Python crashed with signal {-result.returncode}", result.stderr)
    lines = result.stderr.strip().splitlines() or [f"exit status {result.returncode}"]
    raise ProbeError(next((x for x in reversed(lines) if "Error: " in x), lines[-1]), result.stderr)


def companion_python() -> str:
    """The Python behind `gnuradio-companion`, which also runs its flowgraphs."""
    script = shutil.which("gnuradio-companion")
    if script:
        with Path(script).open(errors="replace") as file:
            first_line = file.readline(500)
        words = shlex.split(first_line[2:]) if first_line.startswith("#!") else []
        for word in words:
            if Path(word).name.startswith("python") and (found := shutil.which(word)):
                return found
    return getattr(sys, "_base_executable", sys.executable)


def ask_companion(code: str) -> Any:
    """As `ask`, in the setting that `gnuradio-companion` has when the user starts it."""
    env = dict(os.environ)
    if _USERS_PYTHONPATH in env:
        env["PYTHONPATH"] = env[_USERS_PYTHONPATH]
    return ask(code, companion_python(), env)
