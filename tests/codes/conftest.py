import pytest
from gnuradio.pmcw import load_codes


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Loads codes from a file with the given text or bytes."""
    folder = tmp_path_factory.mktemp("codes")

    def load(content, name="code.csv", **options):
        path = folder / name.partition(":")[0]
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_codes(str(folder / name), **options)

    return load
