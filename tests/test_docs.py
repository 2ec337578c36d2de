"""The docs' `sh` and `python` blocks run, their links lead somewhere, and doctests hold."""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "python" / "pmcw"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def by_name(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


@by_name([page for page in PAGES if re.search(r"^```(sh|python)$", page.read_text(), re.MULTILINE)])
def test_the_commands_and_snippets_run(path, tmp_path):
    """In order, in one folder. A block marked `yaml title="x.yaml"` is saved there as that file."""
    command = tmp_path / ".bin" / "gr-pmcw"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m gnuradio.pmcw "$@"\n')
    command.chmod(0o755)
    search = f"{command.parent}:{Path(sys.executable).parent}:{os.environ['PATH']}"
    environment = {**os.environ, "PATH": search, "QT_QPA_PLATFORM": "offscreen"}
    runners = {"sh": ["bash", "-euc"], "python": [sys.executable, "-c"]}
    for language, title, text in BLOCK.findall(path.read_text()):
        if name := re.search(r'title="(.+)"', title):
            (tmp_path / name[1]).write_text(text)
        elif language in runners:
            result = subprocess.run(
                [*runners[language], text], cwd=tmp_path, env=environment, capture_output=True
            )
            assert result.returncode == 0, text + result.stderr.decode()


@by_name(PAGES)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
        file = path.parent / target if target else path
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@by_name([file for file in sorted(PACKAGE.rglob("*.py")) if ">>> " in file.read_text()])
def test_docstring_examples(path):
    name = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
    result = doctest.testmod(importlib.import_module(f"gnuradio.pmcw.{name}"))
    assert result.attempted
    assert not result.failed
