"""A table that states each file's subject, session and label."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from skmontage.channels.names import sites_of
from skmontage.io.files.headings import ELECTRODE, FILE, SESSION, Headings, not_subjects
from skmontage.io.files.limits import MAX_FILES, check_limit
from skmontage.io.files.sources import Source, as_sources
from skmontage.io.files.subjects import name_subjects
from skmontage.io.save.writing import save_table
from skmontage.tables import Table, heading_key

_VERSION = "1"  # which is also that of a manifest that gives none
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
    """Read a table of ``file`` and, optionally, ``label``, ``subject``, ``session``, ``stream``."""
    check_limit(len(table.lines), MAX_FILES, "files", "List one study in a manifest.")
    version = table.find(["format_version"])
    if version and set(table.text(version)) != {_VERSION}:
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
    return sources


def save_manifest(path: Path, sources: Sequence[Source], needed: Sequence[str]) -> None:
    """Write what is known of each file, and n/a in the `needed` columns where nothing is."""
    rows = [
        {"file": Path(os.path.relpath(source.path, path.parent.resolve())).as_posix()}
        | {column: getattr(source, column) for column in _COLUMNS}
        for source in sources
    ]
    table = pd.DataFrame(rows, dtype=object)
    for column in _COLUMNS:  # a table of samples may hold several subjects, and says so itself
        if (table.groupby("file")[column].nunique() > 1).any():
            table[column] = None
    empty = [name for name in _COLUMNS if table[name].isna().all() and name not in needed]
    save_table(path, table.drop(columns=empty).drop_duplicates())


def _paths(table: Table) -> list[Path]:
    file = table.require(FILE)
    paths: dict[Path, Path] = {}
    for row, name in enumerate(table.text(file)):
        path = table.path.parent / name.replace("\\", "/")
        if not path.exists():
            raise table.error(row, file, f"{path} does not exist (paths start from the manifest)")
        if path.resolve() in paths:
            raise table.error(row, file, f"{name} is listed twice")
        paths[path.resolve()] = path
    return list(paths.values())


def _gathers_subjects(table: Table, heading: str, sources: Sequence[Source]) -> bool:
    """Whether a column called group has a few values, over files that name more subjects."""
    n_values = len(set(table.text(heading, optional=True)))
    if heading_key(heading) in ("group", "groups", "patient") and n_values <= _MOST_KINDS:
        with suppress(ValueError):
            return len({source.subject for source in name_subjects(sources, [])}) > n_values
    return False
