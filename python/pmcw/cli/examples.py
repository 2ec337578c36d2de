"""`gr-pmcw examples`: a copy of the examples that the user can edit."""

import shutil
from pathlib import Path

import click

from .. import resources
from ..output import atomic_write, write_errors


def _example_files(root: Path) -> list[Path]:
    # GRC leaves generated scripts beside the examples.
    files = (f for f in root.rglob("*") if f.is_file() and f.suffix not in (".py", ".pyc"))
    return sorted(file.relative_to(root) for file in files)


@click.command()
@click.argument("folder", default="pmcw-examples", type=click.Path(file_okay=False, path_type=Path))
def command(folder: Path) -> None:
    """Copy the example flowgraphs and scenes to FOLDER (pmcw-examples), and list them.

    Files that are already there are kept.
    """
    root = resources.examples_dir()
    for name in _example_files(root):
        copy = folder / name
        if copy.exists():
            click.echo(f"{copy} (already there; kept)")
            continue
        with write_errors(copy.parent):
            copy.parent.mkdir(parents=True, exist_ok=True)
        with (root / name).open("rb") as original, atomic_write(copy) as file:
            shutil.copyfileobj(original, file)
        click.echo(copy)
