"""Wheels made on the spot, so that the real pip can run without a network."""

import sys
import zipfile
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement


def venv_distributions(*names):
    """Those of `names` and their dependencies that the base Python does not have."""
    found = {}
    for name in names:
        try:
            distribution = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        if sys.prefix != sys.base_prefix and distribution.locate_file("").is_relative_to(
            sys.prefix
        ):
            needs = map(Requirement, distribution.requires or [])
            always = [n.name for n in needs if not n.marker or n.marker.evaluate({"extra": ""})]
            found |= {d.name: d for d in [distribution, *venv_distributions(*always)]}
    return list(found.values())


def repack(distribution, folder):
    tag = distribution.read_text("WHEEL").partition("Tag: ")[2].split()[0].replace("py2-", "py3-")
    name = f"{distribution.name.replace('-', '_')}-{distribution.version}-{tag}.whl"
    with zipfile.ZipFile(folder / name, "w", strict_timestamps=False) as wheel:
        for file in distribution.files:
            if file.parts[0] != ".." and file.suffix != ".pyc":
                wheel.write(file.locate(), file.as_posix())


def make_wheel(folder, name, version, requires=()):
    """A package that holds nothing but its version."""
    info = f"{name}-{version}.dist-info"
    fields = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
    fields += [f"Requires-Dist: {requirement}" for requirement in requires]
    with zipfile.ZipFile(Path(folder, f"{name}-{version}-py3-none-any.whl"), "w") as wheel:
        wheel.writestr(f"{name}/__init__.py", f"__version__ = {version!r}\n")
        wheel.writestr(f"{info}/METADATA", "\n".join(fields) + "\n")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")
