"""`gr-pmcw grc`, `register` and `examples`."""

import contextlib
import os
import subprocess
from pathlib import Path

import pytest
from gnuradio.pmcw.cli.register import with_blocks_folder
from install.sandbox import BASE_PYTHON, CHECKOUT, EXAMPLE, files_under

OURS = Path("/a venv/gnuradio/pmcw/share/grc")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", f"[grc]\nlocal_blocks_path = {OURS}\n"),
        ("[log]\nx = 1", f"[log]\nx = 1\n[grc]\nlocal_blocks_path = {OURS}\n"),
        (
            "[grc]\n# local_blocks_path = /x\n[b]\nlocal_blocks_path = /y\n",
            f"[grc]\nlocal_blocks_path = {OURS}\n# local_blocks_path = /x\n"
            "[b]\nlocal_blocks_path = /y\n",
        ),
        (
            "[grc]\r\nlocal_blocks_path=/mine:/old/gnuradio/pmcw/share/grc\r\na = b\r\n",
            f"[grc]\r\nlocal_blocks_path= /mine:{OURS}\r\na = b\r\n",
        ),
    ],
)
def test_the_config_gains_one_entry_and_keeps_the_rest(before, after):
    assert with_blocks_folder(before, OURS) == after
    assert with_blocks_folder(after, OURS) == after
    assert "pmcw" not in with_blocks_folder(after, None)


@pytest.fixture
def config(box):
    box.env["GR_PREFS_PATH"] = str(box.work)
    return box.work / "config.conf"


def test_register_can_be_undone(box, installed, config):
    original = b"# caf\xe9\n[grc]\nlocal_blocks_path = /mine\ncanvas_font_size = 12\n"
    config.write_bytes(original)
    box.run(*installed.command, "register")
    assert str(installed.package).encode() in config.read_bytes()
    # The venv's packages show only to a program that imports gr-pmcw.
    code = f"import sys; assert {str(installed.site_packages)!r} not in sys.path"
    box.run(BASE_PYTHON, "-c", f"{code}; from gnuradio import pmcw; import sigmf")

    box.run(*installed.command, "register", "--remove")
    assert config.read_bytes() == original
    assert not files_under(box.user_site)


def test_register_writes_nothing_unless_it_can_write_everything(box, installed, config):
    (box.home / ".local").mkdir(exist_ok=True)
    (box.home / ".local/lib").write_text("not a folder")
    assert "cannot write" in box.run(*installed.command, "register", status=1).stderr
    assert not config.exists()


def test_examples_are_copied_and_edits_are_kept(cli, tmp_path):
    cli("examples", "mine")
    shipped = {file for file in files_under(CHECKOUT / "examples") if file.suffix != ".py"}
    assert files_under(tmp_path / "mine") == shipped
    (tmp_path / "mine" / EXAMPLE).write_text("edited")
    assert f"{EXAMPLE} (already there; kept)" in cli("examples", "mine").stdout
    assert (tmp_path / "mine" / EXAMPLE).read_text() == "edited"


def test_grc_names_a_missing_file_or_screen(box, installed):
    assert "does not exist" in box.run(*installed.command, "grc", "no.grc", status=2).stderr
    assert "there is no screen" in box.run(*installed.command, "grc", status=1).stderr


@contextlib.contextmanager
def stopped_afterwards(process):
    with process:
        try:
            yield process
        finally:
            process.terminate()


def test_grc_opens_with_our_blocks_on_our_python(box, installed):
    xvfb = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp"]
    with stopped_afterwards(subprocess.Popen(xvfb, stdout=subprocess.PIPE, text=True)) as screen:
        box.env |= {
            "DISPLAY": f":{int(screen.stdout.readline())}",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "NO_AT_BRIDGE": "1",
            "PYTHONUNBUFFERED": "1",
        }
        example = installed.package / "share/examples" / EXAMPLE
        with stopped_afterwards(box.start(*installed.command, "grc", example)) as grc:
            output = ""
            while ">>> Done" not in output and ">>> Fail" not in output:
                line = grc.stdout.readline()
                assert line, output + grc.stderr.read()
                output += line
            python = Path(f"/proc/{grc.pid}/cmdline").read_bytes().split(b"\0")[0]
    assert f"\t{installed.package}/share/grc\n" in output
    assert str(example) in output and "Error" not in output
    # GRC starts flowgraphs with its own Python.
    assert os.fsdecode(python) == str(installed.command[0])
