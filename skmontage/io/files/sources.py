"""Which files make a study."""

import os
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from skmontage.channels.names import listing
from skmontage.io.files.limits import MAX_FILES, check_limit
from skmontage.messages import OptionError, quoted

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")
FOLDER_FORMATS = (".mff", ".ds")
SCORING_FILE = re.compile(r"[-_ ](hypnogram|sleepscoring)\.edf$", re.IGNORECASE)
_DATA_SUFFIXES = (
    *(".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz", ".cnt", ".cdt", ".eeg", ".lay"),
    *(".nedf", ".nxe", ".raw", ".xdf", ".xdfz", ".npz", ".snirf", ".con", ".sqd", *FOLDER_FORMATS),
)
_HEADERS = {".eeg": ".vhdr", ".raw": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_COPIES = re.compile(r"derivatives|source_?data", re.IGNORECASE)  # BIDS keeps other copies in these
_NUMBER = re.compile(rb"\d[.,]?\d*")
_FEWEST_SAMPLES = 20  # rows; a Mind Monitor file may have one a second


@dataclass(frozen=True)
class Source:
    """A file, and what is known of it. `name` is its path below the folder that all files share.

    `why` gives the reason for its "label", "subject", "session" and "events".
    """

    path: Path
    name: str
    label: Hashable | None = None
    subject: str | None = None
    session: str | None = None
    stream: str | None = None
    why: Mapping[str, str] = field(default_factory=dict)

    def with_facts(self, why: str, **facts: Any) -> "Source":
        """The same file with those of the facts that are not None."""
        facts = {name: fact for name, fact in facts.items() if fact is not None}
        return replace(self, **facts, why={**self.why, **dict.fromkeys(facts, why)})


def as_sources(paths: Sequence[Path]) -> list[Source]:
    absolute = [Path(os.path.normpath(path.absolute())) for path in paths]
    try:
        root = Path(os.path.commonpath([path.parent for path in absolute]))
    except ValueError:  # they are on several drives
        names = [path.as_posix() for path in absolute]
    else:
        names = [path.relative_to(root).as_posix() for path in absolute]
    return list(map(Source, paths, names))


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Make sure that an error says which file it is about."""
    try:
        yield
    except (ValueError, OSError) as error:
        text = quoted(error)
        if name in text:
            raise
        folder, _, last = name.rpartition("/")
        prefix = f"{folder}/" if text.startswith(last) else f"{name}: "
        raise OptionError(prefix + text) from error


def is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES


def find_sources(paths: Sequence[Path], notes: list[str], events: Path | None) -> list[Source]:
    """Return the data files among ``paths`` and in any folders among them, each once."""
    files: dict[Path, Path] = {}
    for path in paths:
        for file in _search(path, notes, events) if _is_plain_folder(path) else [path]:
            if not _is_companion(file):
                files.setdefault(file.resolve(), file)
            check_limit(len(files), MAX_FILES, "files", "Name a folder that holds one study.")
    if not files:
        raise ValueError(
            f"There are no recordings in {listing(paths)}. Name a file of another type directly; "
            f"folders are searched for {', '.join(_DATA_SUFFIXES)}, and tables of samples."
        )
    return as_sources(list(files.values()))


def holds_recordings(folder: Path) -> bool:
    return any(map(_is_recording, folder.iterdir()))


def _is_recording(path: Path) -> bool:
    return path.name.lower().endswith(_DATA_SUFFIXES)


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS


def _search(folder: Path, notes: list[str], events: Path | None) -> list[Path]:
    """The recordings in a folder or, if it has none, its tables of numbers."""
    paths = [path for path in _walk(folder) if not events or path.resolve() != events.resolve()]
    tables = [path for path in paths if is_table(path) and not path.name.endswith("_events.tsv")]
    recordings = _without_derived(list(filter(_is_recording, paths)))
    if not recordings:
        kept = list(filter(_holds_numbers, tables))
        unread = [path.name for path in sorted(set(tables) - set(kept))]
        if kept and unread:
            notes.append(f"Not read, since they are not tables of samples: {listing(unread)}.")
        return kept
    loose = (path for path in tables if path.suffix.lower() != ".tsv" and _holds_numbers(path))
    unread = [path.name for path in loose if not path.name.endswith("-summary.txt")]
    if unread:
        notes.append(f"Tables beside recordings are read only if named: {listing(unread)}.")
    return recordings


def _walk(folder: Path) -> Iterator[Path]:
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    if (folder / "dataset_description.json").is_file():  # BIDS: all else is code or stimuli
        paths = [path for path in paths if path.name.startswith("sub-")] or paths
    for path in paths:
        if not _is_plain_folder(path):
            yield path
        elif not (path.is_symlink() or _COPIES.fullmatch(path.name)):
            yield from _walk(path)


def _without_derived(paths: list[Path]) -> list[Path]:
    """In BIDS, a desc- or proc- in a name marks a processed copy of the file without it."""
    stems = {path.with_suffix("") for path in paths}
    originals = (path.with_name(re.sub(r"_(desc|proc)-[^_]+", "", path.name)) for path in paths)
    return [
        path
        for path, original in zip(paths, originals, strict=True)
        if path == original or original.with_suffix("") not in stems
    ]


def _holds_numbers(path: Path) -> bool:
    """Tell data from a list of participants or a README, without parsing either."""
    if path.suffix.lower().startswith((".xl", ".od")):
        return path.suffix.lower() == ".xlsx"
    with path.open("rb") as file:
        lines = file.read(2**18).replace(b"\0", b"").splitlines()
    rows = sum(len(_NUMBER.sub(b"", line)) < len(line) / 2 for line in lines)
    return rows >= _FEWEST_SAMPLES and not path.name.lower().startswith("participants")


def _is_companion(path: Path) -> bool:
    """Whether this file is read through another: a header, or a split FIF's first part."""
    header = _HEADERS.get(path.suffix.lower())
    if header:
        return path.with_suffix(header).exists()
    if path.name.startswith("BrainFlow-RAW"):  # the OpenBCI GUI saves each recording twice
        return any(path.parent.glob("OpenBCI-RAW*.txt"))
    first = re.sub(r"-\d+(?=\.fif$)", "", re.sub(r"(?<=_split-)\d+", "01", path.name))
    is_later_part = first != path.name and path.with_name(first).exists()
    return is_later_part or bool(SCORING_FILE.search(path.name))
