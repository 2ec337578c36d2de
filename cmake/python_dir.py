"""Prints the folder for Python packages, relative to the install prefix given as argument."""

import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [Path(folder).resolve() for folder in sys.path if folder.endswith("-packages")]
relative = [folder.relative_to(prefix) for folder in searched if folder.is_relative_to(prefix)]
# /usr/local/lib is not part of the prefix /usr.
own = [folder for folder in relative if folder.parts[0].startswith("lib")]

version = f"python{sys.version_info.major}.{sys.version_info.minor}"
# Debian's Python searches this folder only once it exists.
is_debian_local = prefix == Path("/usr/local") and "/usr/lib/python3/dist-packages" in sys.path
print(own[0] if own else f"lib/{version}/{'dist' if is_debian_local else 'site'}-packages")
