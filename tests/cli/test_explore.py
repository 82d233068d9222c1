import json
import signal
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest


def ask(url, path, **content):
    with build_opener(ProxyHandler({})).open(
        f"{url}api/{path}", json.dumps(content).encode()
    ) as got:
        return got.read()


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="POSIX signals")
def test_the_demo_prints_its_address_and_ends_at_ctrl_c():
    command = [sys.executable, "-m", "skmontage", "explore", "--no-browser"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            ask(process.stdout.readline().strip(), "edit/montage", channels=["Fz", "Pz"])
        finally:
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
    assert process.returncode == 0
    assert out.startswith("Channels to keep: Fz, Pz\n")
    assert "Traceback" not in err


@pytest.mark.filterwarnings("ignore:Each recording holds one class")
def test_the_python_lines_read_the_recordings_as_the_command_did(run, record, monkeypatch):
    def alpha(signals, times):
        signals[7] += 0.3 * np.sin(2 * np.pi * 10 * times)

    for subject in range(3):
        record(f"eeg/sub-{subject}_open_raw.fif", seed=subject)
        record(f"eeg/sub-{subject}_closed_raw.fif", alpha, seed=subject + 3)
    got = {}

    def browse(url):
        try:
            ask(url, "edit/montage", channels=["O2"], reference="Cz")
            got["score"] = json.loads(ask(url, "ask/score", channels=["O2"], reference="Cz"))
            got["lines"] = ask(url, "export/design.py")
            ask(url, "export/decoder.pkl")
        finally:
            ask(url, "finish")

    monkeypatch.setattr("webbrowser.open", browse)
    reading = "eeg --file-labels open closed --window 3 --band 2 30 --features log-power"
    done = run(f"explore {reading} --scoring partial_pr_auc --min-recall 0.5 --n-random 1")
    assert done.code == 0, done.err
    assert "O2, against Cz" in done.out
    assert done.err.endswith("Ctrl-C here.\n")  # the page's work is not told here as well
    ran = {}
    exec(got["lines"], ran)
    assert ran["result"].summary.loc["selected", "score"] == pytest.approx(got["score"]["score"])


def test_what_cannot_start_says_why(run, table):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = run(f"explore --port {port}")
    assert (done.code, done.out) == (1, "")
    assert f"Port {port} is busy. Give another --port" in done.err
    assert "--seal names z" in run("explore features.csv --seal z").err
    assert "is not JSON" in run("explore features.csv --design features.csv").err
    assert "--labels is for recordings" in run("explore --labels a b").err
