"""A simulated full-duplex radio for subprocesses. The top of driver.cpp lists its options.

radio = LoopbackRadio(tmp_path_factory, latency=(0, 5000), noise_db=-30, samples=200_000)
with radio.running([sys.executable, "flowgraph.py"]) as process:
    radio.wait_until(process, lambda: radio.events("end"))
assert radio.settings("rx")["frequency"] == 2.4e9
"""

import contextlib
import fcntl
import json
import os
import subprocess
import sys
import time
from pathlib import Path

DRIVER = "pmcw_loopback"
_MODULE = "libpmcwLoopback.so"


def build_driver(tmp_path_factory):
    """The folder that holds the driver, which is compiled once for all of a run's workers."""
    run_folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run_folder = run_folder.parent
    folder = run_folder / "soapy-loopback"
    folder.mkdir(exist_ok=True)
    module = folder / _MODULE
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not module.exists():
            _compile(folder / "draft").rename(module)
    return folder


def _compile(output):
    source = Path(__file__).with_name("driver.cpp")
    command = ["g++", "-std=c++17", "-O2", "-Wall", "-shared", "-fPIC", source, "-o", output]
    prefix = Path(sys.base_prefix)
    if (prefix / "conda-meta").is_dir():
        command += [f"-I{prefix / 'include'}", f"-L{prefix / 'lib'}"]
    result = subprocess.run([*command, "-lSoapySDR"], capture_output=True, text=True)
    assert result.returncode == 0, f"needs g++ and libsoapysdr-dev:\n{result.stderr}"
    return output


_LIST_MODULES = """
import ctypes, ctypes.util
soapy, count = ctypes.CDLL(ctypes.util.find_library("SoapySDR")), ctypes.c_size_t()
soapy.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
for path in soapy.SoapySDR_listModules(ctypes.byref(count))[:count.value]:
    print(path.decode())
"""


def refuse_other_drivers(env):
    """Some drivers search the network, and conda's SoapySDR cannot be made to hide its own."""
    output = subprocess.check_output([sys.executable, "-c", _LIST_MODULES], env=env, text=True)
    names = [Path(line).name for line in output.splitlines()]
    assert names == [_MODULE], f"these tests need a SoapySDR with no other drivers:\n{output}"


def _spelled(value):
    if isinstance(value, tuple):
        return ":".join(map(_spelled, value))
    return str(int(value) if isinstance(value, bool) else value)


class LoopbackRadio:
    """One run of the radio. A `(low, high)` option is drawn at random from the seed."""

    def __init__(self, tmp_path_factory, *, keep_sent=False, **options):
        self.folder = tmp_path_factory.mktemp("radio")
        self.sent_file = self.folder / "sent.cf32"
        self._log = self.folder / "events.jsonl"
        self._output = self.folder / "output.txt"
        self._log.touch()
        self.env = {
            **os.environ,
            # Any root but /usr hides the installed modules, some of which search the network.
            "SOAPY_SDR_ROOT": str(self.folder),
            "SOAPY_SDR_PLUGIN_PATH": str(build_driver(tmp_path_factory)),
            "PMCW_LOOPBACK": ",".join(f"{key}={_spelled(value)}" for key, value in options.items()),
            "PMCW_LOOPBACK_LOG": str(self._log),
            "PMCW_LOOPBACK_SENT": str(self.sent_file) if keep_sent else "",
        }
        refuse_other_drivers(self.env)

    def events(self, kind):
        """The events of one kind so far: open, set, overflow, underrun or end."""
        *whole_lines, _ = self._log.read_text().split("\n")
        return [event for event in map(json.loads, whole_lines) if event["event"] == kind]

    def settings(self, direction):
        """The last value of each setting of "rx" or "tx"."""
        return {e["name"]: e["value"] for e in self.events("set") if e["direction"] == direction}

    def output(self):
        """What the program under `running` has printed."""
        return self._output.read_text(errors="replace")

    @contextlib.contextmanager
    def running(self, command, **popen_options):
        """Runs a flowgraph that does not end by itself, and stops it with SIGTERM afterwards."""
        # GRC's "Prompt for Exit" stops at the end of its input, so that is held open.
        options = {"cwd": self.folder, "env": self.env, "stdin": subprocess.PIPE, **popen_options}
        with (
            self._output.open("w") as output,
            subprocess.Popen(command, stdout=output, stderr=output, **options) as process,
        ):
            try:
                yield process
                process.terminate()
                process.wait(timeout=60)
            finally:
                process.kill()

    def wait_until(self, process, condition, timeout=90):
        """Polls `condition`, and fails with the program's output if that ends first."""
        deadline = time.monotonic() + timeout
        while True:
            ended = process.poll() is not None
            if condition():
                return
            assert not ended, f"the flowgraph ended with {process.returncode}:\n{self.output()}"
            assert time.monotonic() < deadline, f"gave up waiting:\n{self.output()}"
            time.sleep(0.02)
