"""Writing code sets, in the format that the file's name asks for."""

from pathlib import Path

from ..errors import PmcwError
from ..output import PathLike, atomic_write, check_writable
from .codeset import CodeSet
from .json_file import from_json_dict, to_json_dict, write_json
from .mat_file import write_mat
from .npy_file import write_npy
from .text_file import write_csv

__all__ = ["check_code_path", "from_json_dict", "save_codes", "to_json_dict"]

_WRITERS = {".json": write_json, ".npy": write_npy, ".mat": write_mat, ".csv": write_csv}


def check_code_path(path: PathLike) -> None:
    """Fail now if `save_codes` would fail on this name later."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise PmcwError(
            f"cannot write {path}: a code file's name must end in {', '.join(_WRITERS)}"
        )
    check_writable(path)


def save_codes(code_set: CodeSet, path: PathLike) -> None:
    """Write .json, .npy, .mat or .csv, with the chips exact. Only JSON keeps everything."""
    check_code_path(path)
    with atomic_write(path) as file:
        _WRITERS[Path(path).suffix.lower()](code_set, file)
