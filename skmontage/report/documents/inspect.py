"""The document about how a study would be read."""

from typing import Any

import pandas as pd

from skmontage.channels.names import counted, listing
from skmontage.report.document import Document
from skmontage.report.page import Fact, Page, Section, Table
from skmontage.results import UNKNOWN, InspectResult


def inspect_document(result: InspectResult) -> Document:
    files, counts = result.files, result.counts
    shown = "annotations" if counts.empty else "epochs"
    rows = [
        [file["file"], file["subject"] or UNKNOWN, file["session"] or UNKNOWN, _tally(file[shown])]
        for file in files
    ]
    table = Table(["File", "Subject", "Session", shown.title()], rows)
    sections = [Section("Files", [table], essential=True)]
    n_files = counted(len({file["file"] for file in files}), "file")
    summary = f"Found {n_files}."
    if not counts.empty:
        sections.append(_counts_section(counts))
        n_epochs = counted(counts.sum().sum(), "epoch")
        summary = f"{n_files} would give {n_epochs}, before any is rejected as noise."
    findings = {
        "files": files,
        "counts": counts.to_dict("index"),
        "channels": result.channels,
        "left_out": result.left_out,
        "unsettled": result.unsettled,
        "guesses": result.guesses,
    }
    page = Page("How the data would be read", summary, _facts(result), sections)
    return Document("inspect", findings, page, counts.reset_index(allow_duplicates=True))


def _facts(result: InspectResult) -> list[Fact]:
    files, counts = result.files, result.counts
    subjects = {file["subject"] for file in files}.union(counts.index) - {None, UNKNOWN}
    facts = [Fact("Subjects", str(len(subjects) or "unknown"), _origin(files, "subject"))]
    sessions = {file["session"] for file in files} - {None}
    if sessions:
        facts.append(Fact("Sessions", str(len(sessions)), _origin(files, "session")))
    if counts.empty:
        facts.append(Fact("Classes", "unknown"))
    else:
        facts.append(Fact("Classes", listing(counts.columns), _origin(files, "label")))
    return [*facts, Fact("Channels", str(len(result.channels)), listing(result.channels, 12))]


def _counts_section(counts: pd.DataFrame) -> Section:
    if len(counts) > 1:
        counts = pd.concat([counts, counts.sum().to_frame("all").T])
    cells = counts.reset_index(allow_duplicates=True).astype(str).to_numpy().tolist()
    table = Table(["Subject", *counts.columns], cells)
    return Section("Epochs of each class", [table], essential=True)


def _tally(counts: dict[str, int]) -> str:
    return listing((f"{name}: {count}" for name, count in counts.items()), 6) or UNKNOWN


def _origin(files: list[dict[str, Any]], fact: str) -> str:
    reasons = dict.fromkeys(file["reasons"][fact] for file in files if fact in file["reasons"])
    if not reasons:
        return ""
    is_guess = any(fact in file["guessed"] for file in files)
    return f"{'a guess, ' if is_guess else ''}from {listing(reasons, 4)}"
