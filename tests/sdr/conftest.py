import pytest
import yaml
from grc.flowgraphs import EXAMPLES, compile_grc


@pytest.fixture(scope="session")
def scripts(tmp_path_factory):
    """The shipped flowgraphs, and "recorder": the Pluto's, with its record block enabled."""
    folder = tmp_path_factory.mktemp("sdr")
    flowgraph = yaml.safe_load((EXAMPLES / "sdr/pluto.grc").read_text())
    flowgraph["options"]["parameters"]["id"] = "recorder"
    (record,) = (block for block in flowgraph["blocks"] if block["name"] == "record")
    record["states"]["state"] = "enabled"
    (folder / "recorder.grc").write_text(yaml.safe_dump(flowgraph))
    return compile_grc([*sorted((EXAMPLES / "sdr").glob("*.grc")), folder / "recorder.grc"], folder)
