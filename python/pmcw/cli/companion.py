"""What GNU Radio Companion finds of gr-pmcw when the user starts it directly."""

from pathlib import Path

from .. import resources
from .probes import ProbeError, ask_companion

BLOCK_FILES = "pmcw_*.block.yml"

# Later releases of 3.10 need the prefix, and earlier ones refuse it.
_BLOCK_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
wanted = "install_prefix" in inspect.signature(Config).parameters
prefix = {"install_prefix": gr.prefix()} if wanted else {}
answer = list(Config(version=gr.version(), prefs=gr.prefs(), **prefix).block_paths)
"""


def _definitions(folders: list[Path]) -> dict[str, Path]:
    # As in GRC, a later folder overrides an earlier one.
    return {
        file.name: file
        for folder in folders
        for file in folder.rglob(BLOCK_FILES)
        if file.is_file()
    }


def seen_blocks() -> dict[str, Path]:
    return _definitions([Path(folder) for folder in ask_companion(_BLOCK_PATHS)])


def missing_blocks(seen: dict[str, Path]) -> list[str]:
    return sorted(_definitions([resources.blocks_dir()]).keys() - seen.keys())


def foreign_blocks(seen: dict[str, Path]) -> list[Path]:
    """Definitions that GRC uses but that differ from this version's."""
    ours = _definitions([resources.blocks_dir()])
    return [
        seen[name]
        for name in sorted(seen.keys() & ours.keys())
        if seen[name].read_bytes() != ours[name].read_bytes()
    ]


def seen_package() -> Path | None:
    """The folder that flowgraphs import `gnuradio.pmcw` from, if any."""
    try:
        return Path(ask_companion("from gnuradio import pmcw; answer = pmcw.__path__[0]")).resolve()
    except ProbeError:
        return None
