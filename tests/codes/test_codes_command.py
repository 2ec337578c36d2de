import json

import click
import numpy as np
import pytest
from gnuradio.pmcw import PmcwError, PmcwWarning, load_codes
from gnuradio.pmcw.cli.codes import command


@pytest.fixture
def codes(capsys, tmp_path, monkeypatch):
    """Runs `codes` in a scratch folder, in this interpreter to save its start-up."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        command.main(list(map(str, args)), standalone_mode=False)
        out = capsys.readouterr().out
        return json.loads(out, parse_constant=pytest.fail) if "--json" in args else out

    return run


def test_command_reports_converts_and_plots(cli, tmp_path):
    (tmp_path / "$x^.csv").write_text("0;0;0;180;180;0;180")
    flags = ["--values", "degrees", "--out", "a.npy", "--plot", "a.png", "--json"]
    result = cli("codes", "$x^.csv", *flags)
    assert json.loads(result.stdout)["peak_sidelobe_db"] == pytest.approx(20 * np.log10(1 / 7))
    assert np.load(tmp_path / "a.npy").tolist() == [[1, 1, 1, -1, -1, 1, -1]]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_command_prints_a_table_and_warns_apart(cli, tmp_path):
    (tmp_path / "a.txt").write_text("+++-+++-\n++-+++-+")
    result = cli("codes", "a.txt")
    assert "2 codes of 8 chips, binary, zone 3 chips" in result.stdout
    assert result.stdout.splitlines()[3].split() == ["0", "none", "none", "none", "0.0", "dB"]
    assert result.stderr.startswith("Warning: a.txt gives no zone")


def test_command_refuses_an_unknown_output_format(cli):
    result = cli("codes", "p4:8", "--out", "a.xls", status=1)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)


def test_a_gold_set_has_its_known_levels(codes):
    report = codes("gold", "--chips", 127, "--json")
    assert (report["count"], report["chips"], report["alphabet"]) == (32, 127, "binary")
    for key in ("peak_sidelobe_db", "peak_cross_db"):
        assert report[key] == pytest.approx(20 * np.log10(17 / 127))
    assert "peak -17.5 dB" in codes("gold:7")


def test_a_perfect_code_is_still_strict_json(codes):
    report = codes("zc:139:5", "--json")
    assert (report["peak_sidelobe_db"], report["peak_cross_db"]) == (-200, None)


def test_conversion_through_every_format_keeps_chips_and_zone(codes):
    codes("zc:31", "--zone", 9, "--out", "a.MAT")
    for source, target in (("a.MAT", "a.csv"), ("a.csv", "a.json"), ("a.json", "a.json")):
        assert codes(source, "--out", target, "--json")["zone"] == 9
    assert codes("a.json", "--zone", 0, "--out", "a.npy", "--json")["zone"] is None
    assert np.array_equal(np.load("a.npy"), load_codes("zc:31").codes)


def test_a_set_with_a_zone_is_plotted(codes, tmp_path):
    codes("golay:16384", "--zone", 100, "--plot", "a.svg")
    drawn = (tmp_path / "a.svg").read_text()
    assert all(label in drawn for label in ("golay:16384", "Cross-correlation", "Zone"))


@pytest.mark.parametrize("value", ["nan", "-1", "1e30", ""])
def test_bad_flags_are_refused_and_write_nothing(codes, tmp_path, value):
    for flag in ("--chips", "--values", "--layout", "--decimal", "--zone", "--out", "--plot"):
        with pytest.raises((PmcwError, click.UsageError)):
            codes("p4:16", "--out", "a.npy", flag, value)
    assert not list(tmp_path.iterdir())


def test_reports_on_public_files(codes, data):
    def sidelobe(name):
        return 10 ** (codes(data / "codes" / name, "--json")["peak_sidelobe_db"] / 20)

    assert 255 * sidelobe("cast_glfsr_bpsk.csv") == pytest.approx(1)
    with pytest.warns(PmcwWarning, match="very poor sidelobes"):
        assert 255 * sidelobe("cast_gold_bpsk.mat") == pytest.approx(191)
    energy = np.square(np.loadtxt(data / "codes/cast_ls1all_bpsk.csv", delimiter=",")).sum()
    with pytest.warns(PmcwWarning, match="not unit-modulus"):
        assert energy * sidelobe("cast_ls1all_bpsk.csv") == pytest.approx(76)
