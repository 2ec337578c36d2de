import pytest
from gnuradio.pmcw import PmcwError
from gnuradio.pmcw.text import read_text


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_give_the_same_text(tmp_path, encoding, line_end):
    text = "Phase in ° – für 5 €\n0\n\n180\n"
    (tmp_path / "a").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"1" * 101, "101 bytes, and the limit is 100"),
        ("1,-1".encode("utf-16")[:-1], "UTF-16, or it is cut short"),
        (b"1,\x81", "not text"),
        (b"1,-1,1,-1,1,-1,\0\0,1,-1", "zero bytes"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(PmcwError, match=message):
        read_text(tmp_path / "a", 100)
