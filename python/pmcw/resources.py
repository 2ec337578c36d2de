"""Where the examples and the GRC block definitions are, in every kind of install."""

from pathlib import Path

from .errors import PmcwError

# Resolved, because a checkout's package is linked into its virtual environment.
PACKAGE_DIR = Path(__file__).resolve().parent


def checkout_dir() -> Path | None:
    """The source tree that this package runs from, or None when it is installed."""
    root = PACKAGE_DIR.parent.parent
    is_source = PACKAGE_DIR.parent.name == "python" and (root / "pyproject.toml").is_file()
    return root if is_source else None


def _folder(name: str) -> Path:
    # Installs keep both folders inside the package, so they work wherever they are moved.
    checkout = checkout_dir()
    folder = checkout / name if checkout else PACKAGE_DIR / "share" / name
    if not folder.is_dir():
        raise PmcwError(f"{folder} is missing; install gr-pmcw again")
    return folder


def examples_dir() -> Path:
    """The folder that holds `simulation/`, `sdr/` and `scenes/`."""
    return _folder("examples")


def blocks_dir() -> Path:
    """The folder of `.block.yml` files."""
    return _folder("grc")
