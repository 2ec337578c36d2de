"""The Python packages that gr-pmcw uses. CMake runs this file, so it imports none of its own."""

import importlib.util
import shlex
import sys
from typing import NamedTuple


class Dependency(NamedTuple):
    module: str
    pip_name: str
    apt_name: str | None = None
    # What is lost without it; None when it is required.
    only_for: str | None = None


DEPENDENCIES = (
    Dependency("numpy", "numpy", "python3-numpy"),
    Dependency("scipy", "scipy", "python3-scipy"),
    Dependency("matplotlib", "matplotlib", "python3-matplotlib"),
    Dependency("click", "click", "python3-click"),
    Dependency("yaml", "PyYAML", "python3-yaml"),
    Dependency("tqdm", "tqdm", "python3-tqdm"),
    Dependency("threadpoolctl", "threadpoolctl", "python3-threadpoolctl"),
    Dependency("sigmf", "sigmf", None, "writing SigMF recordings"),
    Dependency("pyfftw", "pyFFTW", "python3-pyfftw", "faster FFTs"),
    Dependency("pyqtgraph", "pyqtgraph", "python3-pyqtgraph", "the live displays"),
    Dependency("distributed", "distributed", None, "sweeps on a cluster"),
)


def pip_command(*arguments: str) -> str:
    return shlex.join([sys.executable, "-m", "pip", *arguments])


def is_debian_python() -> bool:
    return sys.prefix == "/usr" and "/usr/lib/python3/dist-packages" in sys.path


def install_command(missing: list[Dependency]) -> str:
    """A command that installs them for this Python without bringing in another NumPy."""
    from_apt = [d.apt_name for d in missing if d.apt_name and is_debian_python()]
    from_pip = [d.pip_name for d in missing if d.apt_name not in from_apt]
    commands = [f"sudo apt install {' '.join(from_apt)}"] if from_apt else []
    if from_pip:
        commands.append(pip_command("install", *_pip_options(), *from_pip, *_held_numpy()))
    return " && ".join(commands)


def _pip_options() -> list[str]:
    # Spelled as pip's own refusal spells it; a pip that never refuses does not know the flag.
    refuses = is_debian_python() and sys.version_info >= (3, 11)
    return ["--user", "--break-system-packages"] if refuses else []


def _held_numpy() -> list[str]:
    try:
        import numpy
    except ImportError:
        return []
    return [f"numpy=={numpy.__version__}"]


def _report_to_cmake() -> int:
    missing = [d for d in DEPENDENCIES if not importlib.util.find_spec(d.module)]
    required = [d for d in missing if not d.only_for]
    if required:
        print(f"{sys.executable} lacks {', '.join(d.pip_name for d in required)}. To install:")
        print(f"  {install_command(required)}")
    for optional in (d for d in missing if d.only_for):
        print(f"Optional, for {optional.only_for}: {optional.pip_name} is missing. To install:")
        print(f"  {install_command([optional])}")
    return 1 if required else 0


if __name__ == "__main__":
    sys.exit(_report_to_cmake())
