"""Phase-modulated continuous-wave (PMCW) radar for GNU Radio.

Names load on first use, so the maths needs no GNU Radio and the blocks need no Qt.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    ".errors": ["PmcwError", "PmcwWarning"],
    ".codes.codeset": ["CodeSet"],
    ".codes.load": ["load_codes"],
    ".codes.save": ["save_codes"],
    ".recordings.reader": ["Recording", "open_recording"],
    ".recordings.writer": ["RecordingWriter"],
    ".design.designer": ["design_codes"],
    ".design.report": ["LagProfile", "lag_profile", "set_figures"],
    ".design.request": ["DesignRequest"],
    ".design.run": ["Progress"],
    ".dsp.radar": ["Radar"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(_MODULE_OF[name], __name__), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
