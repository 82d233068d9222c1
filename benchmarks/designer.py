"""How soon the designer answers, by the clock, from the command to the page in Chromium.

A click is timed inside the page, until the frame that shows its score, and that of all the colours.
Its peer is `assess_montage` on the same channels, and that of the first picture `skmontage select`.
"""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from recordings import path_of

from skmontage import assess_montage
from skmontage.datasets import make_erp_study
from skmontage.evaluation import seal_people
from skmontage.io import load_study

N_CLICKS = 30
COMMAND = [sys.executable, "-m", "skmontage"]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
CLICK = """async (button) => {
  const start = performance.now();
  const answered = (id) => new Promise((resolve) => {
    const node = document.getElementById(id);
    const observer = new MutationObserver(() => {
      if (node.ariaBusy === "true") return;
      observer.disconnect();
      requestAnimationFrame(() => resolve(performance.now() - start));
    });
    observer.observe(node, { attributeFilter: ["aria-busy"] });
  });
  const times = Promise.all([answered("score"), answered("cap")]);
  button.click();
  return times;
}"""


def launch(playwright):
    path = shutil.which("chromium") or shutil.which("google-chrome")
    return playwright.chromium.launch(executable_path=path, args=[*OFFLINE, "--disable-gpu"])


def dense_study(folder):
    """Twelve simulated people, with 200 epochs of 256 channels each."""
    names = mne.channels.make_standard_montage("colin27_1005").ch_names[:256]
    study = make_erp_study(n_subjects=12, channels=names, random_state=0)
    path = Path(folder) / "dense.npz"
    np.savez(path, X=study.X, y=study.y, groups=study.groups, ch_names=names, sfreq=study.sfreq)
    return path


def seconds(work, *args, **options):
    start = time.perf_counter()
    work(*args, **options)
    return time.perf_counter() - start


def click_around(page):
    """Add an electrode and drop one in turn, so that no montage comes twice."""
    rng, times = np.random.default_rng(0), []
    for click in range(N_CLICKS):
        buttons = page.locator(
            f".electrode:enabled[aria-pressed={'true' if click % 2 else 'false'}]"
        )
        times.append(buttons.nth(int(rng.integers(buttons.count()))).evaluate(CLICK))
        page.wait_for_timeout(200)
    return np.array(times)


def measure(page, path):
    quiet = {"capture_output": True, "check": True}
    row = {"select_s": seconds(subprocess.run, [*COMMAND, "select", path], **quiet)}
    start = time.perf_counter()
    command = [*COMMAND, "explore", path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            url = server.stdout.readline().decode().strip()
            page.goto(url)
            for name, shown in [("first_score_s", "#score"), ("first_colours_s", "#cap")]:
                page.wait_for_selector(f"{shown}[aria-busy=false]")
                row[name] = time.perf_counter() - start
            page.wait_for_selector("#sizes .dot.automatic")
            times = click_around(page)
            design = page.request.post(f"{url}api/export/design.json").json()
        finally:
            server.terminate()
    for name, column in zip(["score", "colours"], times.T, strict=True):
        row |= {f"{name}_ms": np.median(column), f"{name}_worst_ms": column.max()}

    working, _ = seal_people(load_study(path), design["sealed"])
    channels, features = design["montage"]["channels"], design["features"]
    again = (seconds(assess_montage, channels, working, features=features) for _ in range(2))
    return row | {"assess_montage_ms": 1000 * min(again), "n_kept": len(channels)}


def run():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1360, "height": 900})
        page.set_default_timeout(300_000)
        paths = {name: path_of(name) for name in ("p300", "seizure")}
        paths["256 channels"] = dense_study(folder)
        measure(page, paths["p300"])  # which compiles the fast paths, if they are not on disk
        return pd.DataFrame({name: measure(page, path) for name, path in paths.items()})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(run().round(1).to_string())
