import errno
import os
import stat

import pytest
from gnuradio.pmcw import PmcwError
from gnuradio.pmcw.output import atomic_write, check_writable, csv_text, plot_text


def test_a_file_is_replaced_only_when_complete_and_keeps_its_mode(tmp_path):
    path = tmp_path / "a"
    path.write_text("old")
    path.chmod(0o640)
    with atomic_write(path) as file:
        file.write(b"new")
        file.flush()
        assert path.read_text() == "old"
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o640)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), PmcwError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_only_the_old_file(tmp_path, failure, raised):
    (tmp_path / "a").write_text("old")
    with pytest.raises(raised), atomic_write(tmp_path / "a") as file:
        file.write(b"half")
        raise failure
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_links_and_pipes_are_written_through(tmp_path):
    (tmp_path / "link").symlink_to("real")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("link", "pipe"):
        with atomic_write(tmp_path / name) as file:
            file.write(b"new")
    received = os.read(reader, 9)
    os.close(reader)
    assert (received, (tmp_path / "real").read_bytes()) == (b"new", b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(
    ("name", "message"), [(".", "a folder"), ("absent/a", "No such file"), ("a" * 300, "too long")]
)
def test_unwritable_paths_are_found_early(tmp_path, name, message):
    with pytest.raises(PmcwError, match=f"cannot write .*{message}"):
        check_writable(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_text_stays_text():
    assert [csv_text(text) for text in ("=1+1", " @a", "-x", "a=b")] == [
        "'=1+1",
        "' @a",
        "'-x",
        "a=b",
    ]
    assert plot_text("$x^$") == r"\$x^\$"
