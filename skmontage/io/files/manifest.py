"""A table that states each file's subject, session and label."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from skmontage.channels.names import sites_of
from skmontage.io.files.headings import ELECTRODE, FILE, SESSION, Headings, not_subjects
from skmontage.io.files.limits import MAX_FILES, check_limit
from skmontage.io.files.sources import Source, as_sources
from skmontage.io.files.subjects import name_subjects
from skmontage.io.save.writing import save_table
from skmontage.tables import Table, heading_key

# Version 1.1 adds the column of events. Only a manifest that has it needs to say so, and a release
# that knows only version 1 then refuses it, instead of reading other labels.
_FIRST_VERSION, _WITH_EVENTS = "1", "1.1"
_MOST_KINDS = 3
_COLUMNS = ("subject", "session", "label", "stream")


def is_manifest(table: Table) -> bool:
    """A table of features may name its files too, but then it has columns for channels."""
    has_channels = any(sites_of(table.headings)) or any("__" in name for name in table.headings)
    if has_channels or table.find(ELECTRODE) or not table.find(FILE):
        return False
    files = table.text(table.require(FILE), optional=True)
    return len(table.headings) <= 4 or len(set(files)) == len(files)


def read_manifest(table: Table, headings: Headings, notes: list[str]) -> list[Source]:
    """Read a table of ``file`` and any of the `_COLUMNS`, and ``events``."""
    check_limit(len(table.lines), MAX_FILES, "files", "List one study in a manifest.")
    heading = table.find(["format_version"])
    versions = {cell.replace(",", ".") for cell in table.text(heading)} if heading else set()
    if not versions <= {_FIRST_VERSION, _WITH_EVENTS}:
        raise ValueError(f"{table.path.name} is a manifest of a later version. Upgrade skmontage.")
    sources = as_sources(_paths(table))
    subject = headings.subject(table, notes)
    if subject and not headings.subject_column and _gathers_subjects(table, subject, sources):
        notes.append(not_subjects(table, subject))
        subject = None
    columns = {
        "label": headings.label(table),
        "subject": subject,
        "session": table.find(SESSION),
        "stream": table.find(["stream"]),
    }
    for fact, heading in columns.items():
        if heading is None:
            continue
        why = f"{table.path.name}, column {heading!r}"
        for row, cell in enumerate(table.text(heading, optional=fact in ("session", "stream"))):
            sources[row] = sources[row].with_facts(why, **{fact: cell or None})
    events = table.find(["events"])
    if events is None:
        return sources
    names = table.text(events, optional=True)
    # In version 1, a column of that name was the user's own, and may count events or the like.
    are_files = any(re.search(r"\.[a-z]\w+$", name, re.IGNORECASE) for name in names)
    if _WITH_EVENTS not in versions and (versions or columns["label"] or not are_files):
        notes.append(
            f"{table.path.name}: the column {events!r} is not read. For files of events, add a "
            f"column format_version of {_WITH_EVENTS}, and have none of labels."
        )
        return sources
    return [
        replace(source, events=_existing(table, row, events, name)) if name else source
        for row, (source, name) in enumerate(zip(sources, names, strict=True))
    ]


def save_manifest(path: Path, sources: Sequence[Source], needed: Sequence[str]) -> None:
    """Write what is known of each file, and n/a in the `needed` columns where nothing is."""
    rows = [
        {"file": _from_manifest(source.path, path)}
        | {column: getattr(source, column) for column in _COLUMNS}
        | {"events": source.events and _from_manifest(source.events, path)}
        for source in sources
    ]
    table = pd.DataFrame(rows, dtype=object)
    for column in _COLUMNS:  # a table of samples may hold several subjects, and says so itself
        if (table.groupby("file")[column].nunique() > 1).any():
            table[column] = None
    if table["events"].notna().any():
        table["format_version"] = _WITH_EVENTS
    empty = [name for name in table if table[name].isna().all() and name not in needed]
    save_table(path, table.drop(columns=empty).drop_duplicates())


def _from_manifest(path: Path, manifest: Path) -> str:
    return Path(os.path.relpath(path, manifest.parent.resolve())).as_posix()


def _paths(table: Table) -> list[Path]:
    file = table.require(FILE)
    paths: dict[Path, Path] = {}
    for row, name in enumerate(table.text(file)):
        path = _existing(table, row, file, name)
        if path.resolve() in paths:
            raise table.error(row, file, f"{name} is listed twice")
        paths[path.resolve()] = path
    return list(paths.values())


def _existing(table: Table, row: int, heading: str, name: str) -> Path:
    path = table.path.parent / name.replace("\\", "/")
    if not path.exists():
        raise table.error(row, heading, f"{path} does not exist (paths start from the manifest)")
    return path


def _gathers_subjects(table: Table, heading: str, sources: Sequence[Source]) -> bool:
    """Whether a column called group has a few values, over files that name more subjects."""
    n_values = len(set(table.text(heading, optional=True)))
    if heading_key(heading) in ("group", "groups", "patient") and n_values <= _MOST_KINDS:
        with suppress(ValueError):
            return len({source.subject for source in name_subjects(sources, [])}) > n_values
    return False
