"""The page, in the system's Chromium. With SKMONTAGE_REQUIRE_BROWSER=1, they fail without it."""

import json
import os
import pickle
import re
import shutil
from itertools import combinations

import mne
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

from skmontage import Montage, Study, assess_montage
from skmontage.evaluation import seal_people

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    path = next(found, None)
    if path is None:
        give_up = pytest.fail if os.environ.get("SKMONTAGE_REQUIRE_BROWSER") else pytest.skip
        give_up("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*OFFLINE, "--disable-gpu"])


@pytest.fixture
def visit(browser, start):
    """Open a designer. Afterwards, no script may have failed, nor any request gone elsewhere."""
    page = browser.new_page(viewport={"width": 1360, "height": 900}, reduced_motion="reduce")
    problems = []
    page.set_default_timeout(60_000)

    def call(study, **options):
        designer = start(study, **options).designer
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda sent: sent.url.startswith(designer.url) or problems.append(sent))
        page.goto(designer.url)
        settled(page)
        return page, designer

    yield call
    page.close()
    assert not problems


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def score(page):
    return page.get_by_role("status", name="Score")


def settled(page):
    for part in ("#cap", "#rivals"):
        expect(page.locator(part)).to_have_attribute("aria-busy", "false")


def expect_kept(page, *names):
    expect(page.locator(".electrode[aria-pressed=true]")).to_have_text(list(names))


def expect_score(page, designer, study, *names):
    working, _ = seal_people(study, designer.sealed)
    summary = assess_montage(names, working, features="bins", n_random=1).summary
    expect(score(page)).to_have_text(re.compile(f"^{summary.loc['selected', 'score']:.3f} 95%"))


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=re.compile(f"^{name}")).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_a_whole_design_and_each_export(visit, study, tmp_path):
    page, designer = visit(study)
    expect_score(page, designer, study, *designer.selected_channels)
    page.get_by_label("A known headset").select_option("OpenBCI Cyton")
    button(page, "Use").click()
    expect_kept(page, "Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
    button(page, "Hold this montage").click()
    button(page, "Empty").click()
    expect(score(page)).to_contain_text("Keep an electrode")

    for tool, name in [("Pin", "Cz"), ("Forbid", "O1"), ("Cost", "Pz")]:
        page.locator("#tools").get_by_text(tool).click()
        button(page, name).click()
    page.get_by_role("spinbutton", name="The cost of Pz").fill("2.5")
    button(page, "Set").click()
    page.get_by_text("Keep or drop").click()
    button(page, "O1").click()
    expect(page.get_by_role("alert")).to_contain_text("O1 is forbidden")
    page.get_by_label("Usefulness to keep").fill("1")
    expect(page.locator(".electrode[aria-pressed=true]")).to_have_count(10)
    button(page, "Undo").click()
    page.get_by_label("channels in all").fill("3")
    button(page, "Complete this montage").click()
    expect_kept(page, "Fz", "Cz", "Pz")
    expect_score(page, designer, study, "Fz", "Cz", "Pz")
    expect(page.locator("#facts dd")).to_have_text(["3", "4.5", "12 min", "as recorded"])
    expect(page.locator("#comparison")).to_contain_text(re.compile(r"held one: .0\.\d{3} \(95%"))

    button(page, "Test this montage").click()
    expect(page.locator("#tests th")).to_have_text(["Linear decoder", "Blend"])
    expect(page.locator("#sizes .dot.current")).to_have_count(1)
    shown = page.locator("main").text_content()
    page.reload()
    expect(page.locator("main")).to_have_text(shown)
    assert "tested 1 time." in shown

    (sheet,) = PdfReader(download(page, "Placement sheet", tmp_path)).pages
    for words in ("3 electrodes", "Cz", "optimistic", "tested 1 time"):
        assert words in sheet.extract_text()
    montage = pd.read_csv(download(page, "Montage", tmp_path))
    assert montage[["name", "cost", "sealed_tests"]].to_numpy().tolist()[-1] == ["Pz", 2.5, 1]
    report = download(page, "Report", tmp_path).read_text("utf-8")
    assert "These scores are of the sealed people" in report
    assert "tested 1 time" in report
    for name in ("Decoder", "Blended decoder"):
        decoder = pickle.loads(download(page, name, tmp_path).read_bytes())
        assert decoder["electrodes"].electrodes == ["Fz", "Cz", "Pz"]
    assert "montage = ['Fz', 'Cz', 'Pz']" in download(page, "Python lines", tmp_path).read_text()
    saved = download(page, "Save the design", tmp_path)
    assert json.loads(saved.read_text())["n_tests"] == 1

    button(page, "Swap the two").click()
    expect(button(page, "Fp1")).to_have_attribute("aria-pressed", "true")
    page.locator("#file").set_input_files(saved)
    expect_kept(page, "Fz", "Cz", "Pz")
    page.on("dialog", lambda dialog: dialog.accept())
    button(page, "Finish").click()
    expect(page.get_by_text("The designer is closed")).to_be_visible()
    assert designer.selected_channels == ["Fz", "Cz", "Pz"]


def test_the_keyboard_does_it_too(visit, study):
    page, designer = visit(study)
    button(page, "Empty").press("Enter")
    button(page, "Cz").focus()
    for key in ["ArrowUp", "Space", "ArrowDown", "ArrowDown", "p", "ArrowUp", "ArrowLeft", "r"]:
        page.keyboard.press(key)
    expect_kept(page, "Fz", "C3", "Pz")
    assert (designer.selected_channels, designer.reference) == (["Fz", "Pz"], "C3")
    page.keyboard.press("Control+z")
    expect_score(page, designer, study, "Fz", "Pz")
    settled(page)
    expect(button(page, "Pz")).to_have_accessible_description(re.compile("pinned, .* if dropped"))

    def depth(name):
        return float(button(page, name).evaluate("node => node.style.getPropertyValue('--depth')"))

    assert depth("O1") == 1 > depth("Fp1")  # the third source


def test_a_late_answer_is_dropped_and_slow_work_is_cancelled(visit, study):
    page, designer = visit(study)
    button(page, "Empty").click()
    expect(score(page)).to_contain_text("Keep an electrode")
    delayed = []
    page.route("**/ask/score", lambda route: delayed.append(route), times=1)
    button(page, "Fp1").click()
    expect(button(page, "Cancel")).to_be_visible()
    button(page, "Pz").click()
    expect_score(page, designer, study, "Fp1", "Pz")
    delayed.pop().fulfill(json={"score": 0.123, "low": 0, "high": 1, "people": []})
    settled(page)
    expect_score(page, designer, study, "Fp1", "Pz")

    page.route("**/task/test", lambda route: delayed.append(route), times=1)
    button(page, "Test this montage").click()
    expect(page.locator("#busy")).to_contain_text("Testing")
    button(page, "Cancel").click()
    button(page, "Fp1").click()
    expect_kept(page, "Pz")
    assert designer.n_tests == 0
    designer.close()
    button(page, "Fz").click()
    expect(page.get_by_role("alert")).to_contain_text("The designer has stopped")


def test_a_dense_cap_is_legible_on_a_tablet_and_names_stay_text(visit):
    cap = Montage.from_mne(mne.channels.make_standard_montage("GSN-HydroCel-256"))
    odd = "<img src=x onerror=alert(1)>"
    names = [*cap.names, odd]
    montage = Montage(names, np.vstack([cap.positions, [np.nan] * 3]))
    X, y = np.random.default_rng(0).normal(size=(120, 257)), np.arange(120) % 2
    X[:, -1] += 3 * y
    people = {"groups": np.char.add("<b>", (np.arange(120) // 20).astype(str))}
    study = Study(X=X, y=y, **people, channels=names, kind="features", montage=montage)
    page, _ = visit(study)
    expect(page.locator(".grid .electrode")).to_have_text([odd])
    expect(button(page, odd)).to_have_attribute("aria-pressed", "true")
    expect(page.locator("main img, #people b, #sealing b")).to_have_count(0)

    button(page, "E1").press("p")
    button(page, "Hold this montage").click()
    expect(page.locator("#comparison circle title", has_text=re.compile("^E1$"))).to_have_count(2)
    expect(page.locator("#comparison .name")).to_have_count(0)  # they would overlap

    page.set_viewport_size({"width": 768, "height": 1024})
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    discs = page.locator(".head .electrode")
    boxes = discs.evaluate_all("nodes => nodes.map((node) => node.getBoundingClientRect())")
    gaps = [np.hypot(a["x"] - b["x"], a["y"] - b["y"]) for a, b in combinations(boxes, 2)]
    assert min(gaps) >= boxes[0]["width"] >= 24
    sizes = discs.evaluate_all("nodes => nodes.map((node) => getComputedStyle(node).fontSize)")
    assert min(float(size.removesuffix("px")) for size in sizes) >= 10
