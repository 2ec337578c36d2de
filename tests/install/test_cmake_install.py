"""CMake installs for the base Python, with no compiler and without pyFFTW."""

import shutil

import pytest
from install.sandbox import (
    BASE_PYTHON,
    BLOCK_NAMES,
    EXAMPLE,
    check_package_is_complete,
    files_under,
)


@pytest.fixture
def sources(box, required_distributions):
    box.lend(required_distributions, box.user_site)
    box.env |= {"CC": "/bin/false", "CXX": "/bin/false"}
    box.add_program("python3", "echo No module named gnuradio >&2; exit 1")
    return box.copy_sources()


def configure(box, sources, *options, **run_options):
    result = box.run("cmake", "-S", sources, "-B", "build", *options, **run_options)
    return " ".join((result.stdout + result.stderr).split())


def test_the_default_prefix(box, sources):
    configure(box, sources)
    box.run("cmake", "--build", "build")
    stage = box.folder / "stage"
    box.run("cmake", "--install", "build", DESTDIR=str(stage))
    prefix = stage / "usr/local"
    (package,) = prefix.glob("lib/*/*/gnuradio/pmcw")
    check_package_is_complete(package, sources)
    blocks = prefix / "share/gnuradio/grc/blocks"
    assert sorted(file.name for file in blocks.glob("*.block.yml")) == BLOCK_NAMES

    # Without DESTDIR, Debian's Python and GRC would need neither variable.
    packages = package.parent.parent
    if BASE_PYTHON.startswith("/usr/bin/"):
        searched = box.run(BASE_PYTHON, "-c", "import site; print(*site.getsitepackages())").stdout
        assert f"/{packages.relative_to(stage)}" in searched.split()
    example = prefix / "share/gnuradio/examples/pmcw" / EXAMPLE
    box.check_grc_runs(example, PYTHONPATH=str(packages), GRC_BLOCKS_PATH=str(blocks))
    box.check_finds_a_target(prefix / "bin/gr-pmcw")
    (package / "cli/__pycache__").mkdir(exist_ok=True)
    (package / "cli/__pycache__/main.pyc").touch()

    neighbour = blocks / "other_module.block.yml"
    neighbour.touch()
    box.run("cmake", "--build", "build", "--target", "uninstall", DESTDIR=str(stage))
    assert files_under(stage) == {neighbour.relative_to(stage)}
    assert not list(stage.rglob("pmcw"))


def test_a_custom_prefix(box, sources):
    prefix = box.folder / "my prefix"
    configure(box, sources, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    box.run("cmake", "--build", "build")
    assert "0 tests failed out of 3" in box.run("ctest", "--test-dir", "build").stdout
    box.run("cmake", "--install", "build")
    shutil.rmtree(sources)

    (box.bin / "gr-pmcw").symlink_to(prefix / "bin/gr-pmcw")
    box.check_finds_a_target("gr-pmcw")
    box.run("gr-pmcw", "register")
    box.check_grc_runs(prefix / "share/gnuradio/examples/pmcw" / EXAMPLE)


def test_missing_packages_are_named(box, sources):
    hidden = "import sys; sys.modules.update(scipy=None, tqdm=None, sigmf=None)"
    (box.user_site / "usercustomize.py").write_text(hidden)
    output = configure(box, sources, status=1)
    assert "lacks scipy, tqdm. To install:" in output and "sigmf is missing" in output
    assert "lacks scipy, tqdm" in configure(box, sources, "-DPMCW_REQUIRE_DEPENDENCIES=OFF")


def test_a_python_without_gnuradio_is_refused(box, sources):
    output = configure(box, sources, f"-DPYTHON_EXECUTABLE={box.bin / 'python3'}", status=1)
    assert "python3: No module named gnuradio" in output
