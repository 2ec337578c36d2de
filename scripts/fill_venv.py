"""The Python half of the launcher's set-up: fills .venv with the package and what it needs."""

import compileall
import importlib.util
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SITE_PACKAGES = Path(sysconfig.get_path("purelib"))
OPTIONAL = "pyfftw"


def say(message: str) -> None:
    print(f"gr-pmcw: {message}", file=sys.stderr, flush=True)


def folder_of(package: str) -> Path:
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        sys.exit(f"Error: {sys.executable} does not find {package}")
    return Path(spec.origin).parent


def name_of(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement, maxsplit=1)[0].lower()


def requirements(extras: list[str]) -> list[str]:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        from pip._vendor import tomli as tomllib
    try:
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    except tomllib.TOMLDecodeError as error:
        sys.exit(f"Error: cannot read {ROOT / 'pyproject.toml'}: {error}")
    optional = project["optional-dependencies"]
    return project["dependencies"] + [item for extra in extras for item in optional[extra]]


def is_installed(requirement: str) -> bool:
    from pip._vendor.packaging.requirements import Requirement

    wanted = Requirement(requirement)
    if wanted.marker and not wanted.marker.evaluate():
        return True
    try:
        return wanted.specifier.contains(metadata.version(wanted.name), prereleases=True)
    except (metadata.PackageNotFoundError, ValueError, TypeError):
        return False


def pip_install(*arguments: str) -> bool:
    import numpy

    # GNU Radio imports with this NumPy, whichever it is, so nothing may replace it.
    held = f"numpy=={numpy.__version__}"
    options = ["--quiet", "--disable-pip-version-check", "--no-input", "--no-user"]
    command = [sys.executable, "-m", "pip", "install", *options, "--prefer-binary"]
    return subprocess.run([*command, held, *arguments], cwd=sys.prefix).returncode == 0


def forget_half_installed() -> bool:
    """pip writes RECORD last, but takes a package without one for installed."""
    unfinished = [f for f in SITE_PACKAGES.glob("*.dist-info") if not (f / "RECORD").exists()]
    for folder in unfinished:
        shutil.rmtree(folder)
    return bool(unfinished)


def install_requirements(extras: list[str]) -> None:
    interrupted = forget_half_installed()
    wanted = [item for item in requirements(extras) if name_of(item) != "numpy"]
    needed = [item for item in wanted if name_of(item) != OPTIONAL]
    missing = [name_of(item) for item in needed if not is_installed(item)]
    if missing or interrupted:
        say(f"installing with pip: {' '.join(missing) or 'what an earlier set-up left out'}")
        if not pip_install(*needed):
            sys.exit("Error: pip could not install them; mend the cause above and run again")
    for item in wanted:
        if name_of(item) == OPTIONAL and not is_installed(item):
            say(f"installing with pip: {OPTIONAL}")
            if not pip_install("--only-binary=:all:", "--retries=1", item):
                say("going on without pyFFTW; FFTs will be slower")


def link_package() -> None:
    source, link = ROOT / "python" / "pmcw", SITE_PACKAGES / "gnuradio" / "pmcw"
    if link.exists() and not link.is_symlink():
        sys.exit(f"Error: {link} hides this checkout; `pip uninstall gr-pmcw` there and run again")
    if link.resolve() != source:
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(source)
    importlib.invalidate_caches()
    found = folder_of("gnuradio.pmcw").resolve()
    if found != source:
        sys.exit(f"Error: the gr-pmcw installed in {found} hides this checkout; uninstall it")


def remember_gnuradio(venv_python: str) -> None:
    """Run by the base Python, which may find GNU Radio only through today's PYTHONPATH."""
    code = "import sys, sysconfig; print(sysconfig.get_path('purelib'), *sys.path, sep='\\n')"
    lines = subprocess.check_output([venv_python, "-E", "-c", code], text=True, cwd="/")
    site_packages, *search_path = lines.splitlines()
    folders = {str(folder_of(package).parent) for package in ("gnuradio", "pmt", "numpy")}
    if unknown := sorted(folders.difference(search_path)):
        Path(site_packages, "gr-pmcw-gnuradio.pth").write_text("\n".join(unknown) + "\n")


def watched_paths() -> list[Path]:
    """An upgrade or a stray `pip install` changes one of these."""
    return [
        Path(sys.executable).resolve(),
        SITE_PACKAGES,
        SITE_PACKAGES / "gnuradio",
        folder_of("gnuradio"),
        folder_of("numpy"),
    ]


def main(action: str, *arguments: str) -> None:
    if action == "install":
        install_requirements(list(arguments))
        link_package()
        # As pip does, so that commands start quickly also where Python writes no bytecode.
        compileall.compile_dir(ROOT / "python", quiet=2)
    elif action == "remember-gnuradio":
        remember_gnuradio(*arguments)
    else:
        print(*watched_paths(), sep="\n")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("Error: interrupted; the next run finishes the set-up")
    except OSError as error:
        sys.exit(f"Error: {error}")
