"""Run the examples of the README and the manual, and check the output that the pages show.

With SKMONTAGE_REFRESH_DOCS=1, the outputs and pictures below the examples are written anew.
"""

import ast
import os
import re
import shlex
import warnings
from contextlib import redirect_stdout
from importlib.util import find_spec
from io import BytesIO, StringIO
from pathlib import Path
from textwrap import fill

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest

from skmontage.cli import main

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "skmontage"
ARCHITECTURE = ROOT / "docs" / "architecture.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"(?P<block>^```(?P<language>python|sh)\n(?P<code>.*?)^```\n)"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?"
    r"(?P<pictures>(?:\n!\[[^\]]*\]\(images/examples/\w+\.png\)\n)*)",
    re.S | re.M,
)
REFRESH = bool(os.environ.get("SKMONTAGE_REFRESH_DOCS"))


def run(example, namespace):
    """What it prints, and then what it warns of. A command runs only if its output is shown."""
    with redirect_stdout(StringIO()) as printed, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("default", RuntimeWarning)
        if example["language"] == "python":
            exec(example["code"], namespace)
        elif example["output"] is not None:
            assert main(shlex.split(example["code"], comments=True)[1:]) == 0
    for warning in caught:
        print(fill(f"{warning.category.__name__}: {warning.message}", 100), file=printed)
    return re.sub(r" +\n", "\n", printed.getvalue())


def check(example, printed, figures):
    """Every word and every digit must agree. Only the spacing may differ."""
    assert printed.split() == (example["output"] or "").split(), printed
    assert len(figures) == example["pictures"].count("![")


def refreshed(example, printed, figures):
    names = re.findall(r"images/\S+png", example["pictures"])
    for figure, name in zip(figures, names, strict=True):
        save_if_changed(figure, ROOT / "docs" / name)
    output = f"\n```text\n{printed}```\n" if printed else ""
    return example["block"] + output + example["pictures"]


def save_if_changed(figure, path):
    drawn = BytesIO()
    figure.savefig(drawn, format="png", dpi=90)
    drawn.seek(0)
    if not path.exists() or not np.array_equal(plt.imread(drawn), plt.imread(path)):
        path.write_bytes(drawn.getvalue())


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text("utf-8")],
    ids=lambda page: page.name,
)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, request):
    text, namespace = page.read_text("utf-8"), {"__name__": "example"}
    if 'folder="eegmmidb"' in text:
        recordings = request.getfixturevalue("data_dir") / "recordings"
        (tmp_path / "eegmmidb").symlink_to(recordings.resolve() / "eegmmidb")
    monkeypatch.chdir(tmp_path)

    def visit(example):
        if "from braindecode" in example["code"] and not find_spec("braindecode"):
            return example[0]  # PyTorch is too large to ask of every contributor
        plt.close("all")
        printed = run(example, namespace)
        figures = [plt.figure(number) for number in plt.get_fignums()]
        if REFRESH:
            return refreshed(example, printed, figures)
        check(example, printed, figures)
        return example[0]

    table = "display.width", 100, "display.max_columns", 20, "display.precision", 3
    with mne.use_log_level("error"), pd.option_context(*table):
        text = EXAMPLE.sub(visit, text)
    plt.close("all")
    if REFRESH:
        page.write_text(text, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_python_hides_under_another_name(page):
    assert set(re.findall(r"^```(\w+)", page.read_text("utf-8"), re.M)) <= {"python", "sh", "text"}


def names_defined_in(path):
    """Those of its functions, classes and parameters, and those that it assigns at the top."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and not node.col_offset:
            names.add(node.id)
    return names


def test_the_architecture_quotes_only_paths_and_names_that_exist():
    prose = EXAMPLE.sub("", ARCHITECTURE.read_text("utf-8"))
    quoted = set(re.findall(r"`([^`]+)`", prose))
    paths = {text for text in quoted if re.search(r"/|\.pyi?$", text)}
    for path in paths:
        folder = ROOT if path.startswith(("tests/", "skmontage/")) else PACKAGE
        assert (folder / path).exists(), path

    defined = set().union(*map(names_defined_in, PACKAGE.rglob("*.py")))
    names = {text for text in quoted - paths if re.fullmatch(r"[\w.]+", text)}
    assert {part for name in names for part in name.split(".")} - defined == set()

    flags = "".join(path.read_text("utf-8") for path in (PACKAGE / "cli").rglob("*.py"))
    assert [text for text in quoted if text.startswith("--") and f'"{text}"' not in flags] == []


def test_the_architecture_places_names_in_the_files_that_define_them():
    placed = r"`(\w+)`(?:\s+in\s+| \| | \()`([\w/]+\.py)`"
    places = re.findall(placed, ARCHITECTURE.read_text("utf-8"))
    assert len(places) >= 7
    assert [name for name, path in places if name not in names_defined_in(PACKAGE / path)] == []
