"""Who is let in, and what becomes of bad and abandoned requests."""

import json
import socket
import sys
import threading

import pytest
from sklearn.utils import Bunch

from skmontage import explore
from skmontage.designer.actions import TASKS
from skmontage.execution.progress import progress_bar


def test_only_the_page_at_its_whole_address_is_let_in(start, study):
    client = start(study)
    before, port = client.state(), client.address.port
    assert client.address.hostname == "127.0.0.1"
    assert client.address.path != start(study).address.path
    toggle = "POST", "api/edit/toggle", json.dumps({"channel": "Cz"})
    refused = [
        client.request("GET", "/"),
        client.request("GET", "/api/state"),
        client.request("GET", f"/{'x' * 32}/api/state"),
        client.request("GET", "/%C3%A9/"),
        client.request("GET", "", headers={"Host": f"elsewhere.invalid:{port}"}),
        client.request(*toggle, headers={"Origin": "http://elsewhere.invalid"}),
        client.request(*toggle, headers={"Origin": "null"}),
    ]
    assert {answer.status for answer in refused} == {403}
    assert not any(client.address.path.encode() in answer.body for answer in refused)
    assert client.request("POST", "api/open", headers={"Content-Length": 10**8}).status == 413
    assert (
        client.request("POST", "api/open", headers={"Transfer-Encoding": "chunked"}).status == 411
    )
    for path in ("server.py", "../server.py", "..%2Fserver.py"):
        assert client.request("GET", path).status == 404
    assert client.state() == before

    page = client.request("GET", "", headers={"Host": f"localhost:{port}"})
    assert page.status == 200
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]


def test_a_bad_request_is_explained_and_the_design_stays(start, study):
    client = start(study, include=["Pz", "O1"], exclude=["Fp1"])
    before = client.state()
    for path, content, problem in [
        ("edit/toggle", {}, "needs text as 'channel'"),
        ("edit/toggle", {"channel": "T3"}, "no such channel"),
        ("edit/toggle", {"channel": "Pz"}, "Pz is pinned"),
        ("edit/pin", {"channel": "Fp1"}, "Fp1 is forbidden"),
        ("edit/reference", {"channel": "Fp1"}, "Fp1 is forbidden"),
        ("edit/cost", {"channel": "Cz", "cost": -1}, "must be from 0"),
        ("edit/cost", {"channel": "Cz", "cost": float("nan")}, "must be from 0"),
        ("edit/montage", {"channels": [["Cz"]]}, "a list of names"),
        ("edit/swap", {}, "No montage is held"),
        ("task/complete", {"size": 1}, "2 channels are pinned"),
        ("task/complete", {"size": 11}, "only 10 channels"),
        ("task/complete", {"size": True}, "a whole number"),
        ("task/solve", {"alpha": 2, "lam": 0}, "alpha must be from"),
        ("open", {"format": "skmontage-result"}, "not a saved skmontage design"),
    ]:
        assert problem in client.post(path, 400, **content)["error"]
    for body in (b"{", b"[]", b"\xff", b"[" * 100_000):
        assert b"JSON" in client.request("POST", "api/edit/undo", body).body
    assert "nothing at that address" in client.post("export/other.csv", 404)["error"]
    assert client.state() == before


def test_slow_work_shows_its_progress_and_stops_when_abandoned(start, study, monkeypatch):
    began, ended, finished = threading.Event(), threading.Event(), []

    def slow(workspace, request):
        try:
            for step in progress_bar(False, "step", "Counting", iterable=range(3000)):
                if step:
                    began.set()
                ended.wait(0.01)
            finished.append(True)
        finally:
            ended.set()

    monkeypatch.setitem(TASKS, "test", slow)
    client = start(study)
    waiting = client.send("POST", "api/task/test")
    assert began.wait(30)
    progress = json.loads(client.request("GET", "api/progress").body)
    assert progress["step"] == "Counting"
    assert 0 < progress["share"] < 1
    waiting.close()
    assert ended.wait(60)
    assert not finished
    assert client.post("ask/score", channels=["Pz"])["score"] > 0.5


def test_a_busy_port_is_named_and_a_closed_designer_frees_its_own(start, study):
    designer = start(study).designer
    port = int(designer.url.split(":")[2].split("/")[0])
    with pytest.raises(ValueError, match=f"Port {port} is busy"):
        start(study, port=port)
    designer.close()
    with pytest.raises(ValueError, match="nobody"):
        start(study, port=port, seal=["nobody"])
    socket.create_server(("127.0.0.1", port)).close()


def test_a_notebook_shows_the_page_and_gets_the_montage_back(start, study, monkeypatch):
    shown = []
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setitem(
        sys.modules, "IPython.display", Bunch(display=lambda bundle, raw: shown.append(bundle))
    )
    monkeypatch.setattr("webbrowser.open", pytest.fail)
    designer = explore(study)
    assert f'<iframe src="{designer.url}"' in shown[0]["text/html"]
    start.connect(designer).keep("Pz", "Fz", reference="Cz")
    designer.close()
    assert (designer.selected_channels, designer.reference) == (["Fz", "Pz"], "Cz")
    assert designer.montage.names == ["Fz", "Cz", "Pz"]


def test_a_script_opens_the_browser_and_waits_for_finish(start, study, monkeypatch, capsys):
    def browse(url):
        client = start.connect(Bunch(url=url))
        client.keep("O1")
        client.post("finish")

    monkeypatch.setattr("webbrowser.open", browse)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    designer = explore(study)
    assert designer.selected_channels == ["O1"]
    assert designer.url in capsys.readouterr().out.splitlines()
