import os
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from skmontage import __version__
from skmontage.cli import main
from skmontage.cli.commands import select
from skmontage.cli.dispatch import build_parser

SELECT = "select features.csv"


def test_version_as_a_module(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["skmontage", "--version"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module("skmontage", run_name="__main__")
    assert capsys.readouterr().out == f"skmontage {__version__}\n"


def examples_in(text):
    lines = re.findall(r"^ *skmontage (\w+.*)", text.replace("\\\n", " "), re.MULTILINE)
    return [build_parser().parse_args(shlex.split(line, comments=True)) for line in lines]


@pytest.mark.parametrize("command", ["", "select", "compare", "search", "epochs", "demo"])
def test_the_examples_in_the_help_parse(run, command):
    done = run(f"{command} --help")
    assert done.code == 0
    assert len(examples_in(done.out)) >= 2


def test_the_examples_in_the_manual_parse():
    manual = Path(__file__).parents[2] / "docs" / "command-line.md"
    commands = {args.command for args in examples_in(manual.read_text(encoding="utf-8"))}
    assert commands == {"select", "compare", "search", "sweep", "epochs", "demo"}


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "usage:"),
        (f"{SELECT} --n-channels 0", 2, "not a whole number from 1 up"),
        (f"{SELECT} --alpha nan", 2, "not a number"),
        (f"{SELECT} --region-min frontal", 2, "NAME=VALUE"),
        (f"{SELECT} --labels rest=a rest=b", 2, "two different values"),
        (f"{SELECT} --method pfa --alpha 0.5", 2, "--alpha is for --method mip"),
        (f"{SELECT} --method pfa --symmetric", 2, "pfa cannot obey --symmetric"),
        (f"{SELECT} --time-limit 5", 2, "--time-limit does not apply to separability"),
        (f"{SELECT} --alpha 0.5 --n-channels 2", 2, "cannot go with --n-channels"),
        (f"{SELECT} --test-size 0.5", 2, "is for --cv patient"),
        ("search features.csv --n-channels 2 --max-fits 99", 2, "is for --strategy race"),
        ("select absent.csv", 1, "absent.csv does not exist"),
        (f"{SELECT} --n-channels 40", 1, "--n-channels 40, but the study has only 8"),
        (f"{SELECT} --include Cx", 1, "--include: there is no channel 'Cx'. Did you mean"),
        (f"{SELECT} --labels rest sit", 1, "--labels: no label reads 'sit'"),
        (f"{SELECT} --positive sit", 1, "not one of the classes: move, rest"),
        (f"{SELECT} --file-labels a=b", 1, "--file-labels is for recordings"),
        (f"{SELECT} --features bins", 1, "features already"),
        (f"{SELECT} --alpha 0.9 --budget 1", 1, "clash: --budget 1.0; --alpha 0.9"),
        ("search features.csv --n-channels 3 --max-subsets 5", 1, "Use --strategy race"),
    ],
)
def test_mistakes_get_a_message(table, run, line, code, message):
    done = run(line)
    assert (done.code, done.out) == (code, "")
    assert message in done.err


def test_messages_from_the_readers_name_flags(table, record, run):
    table.rename(columns={"label": "n_channels"}).to_csv("label_column.csv", index=False)
    error = run("select label_column.csv").err
    assert (
        "label_column.csv has no 'label' column. Add one, or name it with --label-column." in error
    )
    record("plain_raw.fif")
    assert re.search("--labels .*--background .*--file-labels", run("select plain_raw.fif").err)
    Path("sub-1_electrodes.tsv").write_text(
        "name\tx\ty\tz\nE1\t80\t0\t0\nE2\t0\t80\t0\nE3\t0\t0\t80\n"
    )
    assert "with --nose: '+x'" in run(f"{SELECT} --montage sub-1_electrodes.tsv").err


def test_the_users_own_words_are_not_taken_for_options(table, run):
    table.replace({"move": "max_channels", "rest": "tol=3"}).to_csv("features.csv", index=False)
    error = run(f"{SELECT} --positive n_channels").err
    assert "--positive n_channels is not one of the classes: max_channels, tol=3." in error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out features.csv", "an input"),
        ("--table link.csv", "an input"),
        ("--montage cap.csv --out ./cap.csv", "an input"),
        ("--out eeg/sub-1_electrodes.tsv", "an input"),
        ("--out a.csv --table a.csv", "written twice"),
        ("--out absent/a.json", "does not exist"),
        ("--out a.xyz", "must end in"),
        ("--report folder.html", "not an ordinary file"),
    ],
)
def test_outputs_are_checked_before_anything_is_read(table, run, options, message):
    os.link("features.csv", "link.csv")
    for folder in ("eeg", "folder.html"):
        Path(folder).mkdir()
    for name in ("cap.csv", "eeg/sub-1_electrodes.tsv", "eeg/sub-1_eeg.edf"):
        Path(name).write_text("mine")
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    done = run(f"{SELECT} {options}")
    assert done.code != 0
    assert message in done.err
    assert "Reading" not in done.err
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


def test_quiet_keeps_notes_and_warnings(table, run):
    table.assign(Fz=1.0).to_csv("flat.csv", index=False)
    done = run("select flat.csv --n-channels 2 --quiet")
    assert done.err.startswith("note: Flat channels are never selected: Fz. Name them in --exclude")
    assert len(done.err.splitlines()) == 1
    assert "\nChannels to keep: C3, O2" in done.out


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [(KeyboardInterrupt, 130, "Interrupted"), (MemoryError, 1, "Memory"), (KeyError, 1, "--debug")],
)
def test_a_stop_in_mid_run_leaves_the_old_result(table, run, monkeypatch, error, code, message):
    def stop(*_, **__):
        raise error

    monkeypatch.setattr(select, "assess", stop)
    Path("old.json").write_text("old")
    done = run(f"{SELECT} --out old.json")
    assert (done.code, Path("old.json").read_text()) == (code, "old")
    assert message in done.err


def test_debug_shows_the_traceback(run):
    assert "Traceback" in run("select absent.csv --debug").err


def test_a_closed_pipe_ends_quietly(table, monkeypatch, capsys):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(shlex.split(f"{SELECT} --n-channels 2 --quiet")) == 141
    assert capsys.readouterr().err == ""
