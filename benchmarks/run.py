"""Runs the benchmarks named on the command line, or all of them, and prints Markdown tables."""

import os
import subprocess
import sys
from pathlib import Path

NAMES = ["speed", "memory", "false_alarms", "offsets", "spectrum", "design", "sweep"]


def main() -> None:
    names = sys.argv[1:] or NAMES
    if unknown := set(names) - set(NAMES):
        sys.exit(f"Error: no benchmark {min(unknown)!r}; there are {', '.join(NAMES)}")
    # Stock blocks log buffer warnings, by default into the tables.
    environment = {**os.environ, "GR_CONF_LOG_LOG_LEVEL": "error"}
    for name in names:
        print(f"\n## {name}\n", flush=True)
        # A process each, so that one's memory and threads are not another's.
        command = [sys.executable, "-c", f"import {name}; {name}.main()"]
        if subprocess.run(command, cwd=Path(__file__).parent, env=environment).returncode:
            sys.exit(1)


if __name__ == "__main__":
    main()
