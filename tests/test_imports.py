import signal
import subprocess
import sys

import pytest

import skmontage

# Ctrl-C arrives while a library is loading, and the library turns it into another error.
INTERRUPTED = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *_):
        if name == "numpy":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("initialization failed") from None
sys.meta_path.insert(0, Finder())
"""


def output(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True).strip()


def test_heavy_libraries_load_on_first_use():
    heavy = {"cvxpy", "mne", "numba", "matplotlib", "distributed", "lightgbm"}
    everything = "import sys, skmontage.cli.dispatch; from skmontage import *"
    assert output(f"{everything}; print(sorted({heavy} & set(sys.modules)))") == "[]"


def test_names_and_modules_are_there_when_asked_for():
    assert {"Study", "assess_montage"} <= set(skmontage.__all__) <= set(dir(skmontage))
    assert all(getattr(skmontage, name).__name__ == name for name in skmontage.__all__)
    assert not hasattr(skmontage, "Nothing")
    assert output("import skmontage; print(skmontage.version.__name__, skmontage.messages.warn)")


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="POSIX signals")
@pytest.mark.parametrize(
    "start",
    [
        "runpy.run_module('skmontage', run_name='__main__')",
        "from skmontage.cli import main; main()",
    ],
)
def test_ctrl_c_at_start_up(start):
    done = subprocess.run([sys.executable, "-c", INTERRUPTED + start], capture_output=True)
    assert (done.returncode, done.stderr.strip()) == (130, b"Interrupted.")
