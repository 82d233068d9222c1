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
from skmontage.messages import Message, OptionError, quoted

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".arff", ".xlsx", ".xlsm", ".xls", ".ods")
ARRAY_SUFFIXES = (".mat", ".npy", ".npz")
FOLDER_FORMATS = (".mff", ".ds")
SCORING_FILE = re.compile(r"[-_ ](hypnogram|sleepscoring)\.edf$", re.IGNORECASE)
ANY_FORMAT = (
    "Whatever MNE or MOABB can open can be given in Python, as a mapping from subjects: "
    "load_study({'ann': raw_a, 'bo': [raw_b1, raw_b2]})."
)
_DATA_SUFFIXES = (
    *(".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".fif", ".fif.gz", ".cnt", ".cdt", ".eeg"),
    *(".lay", ".nedf", ".nxe", ".raw", ".xdf", ".xdfz", ".xdf.gz", ".npz", ".snirf", ".con"),
    *(".sqd", *FOLDER_FORMATS),
)
_HEADERS = {".eeg": (".vhdr", ".ahdr"), ".raw": (".vhdr",), ".vmrk": (".vhdr",), ".fdt": (".set",)}
_BIDS_SENSORS = {
    "eeg": "eeg",
    "ieeg": "ieeg",
    "meg": "meg",
    "nirs": "fnirs",
    "emg": "emg",
    "ecg": "ecg",
    "mov": "motion",
    "motion": "motion",
}
_COPIES = re.compile(r"derivatives|source_?data", re.IGNORECASE)  # BIDS keeps other copies in these
_NUMBER = re.compile(r"\d[.,]?\d*")
_FEWEST_SAMPLES = 20  # rows; a Mind Monitor file may have one a second


@dataclass(frozen=True)
class Source:
    """A file, and what is known of it. `name` is its path below the folder that all files share.

    `why` gives the reason for its "label", "subject", "session" and "events". `held` is the Raw or
    the Epochs, if the user has opened it; there is then no file at `path`.
    """

    path: Path
    name: str
    label: Hashable | None = None
    subject: str | None = None
    session: str | None = None
    stream: str | None = None
    events: Path | None = None
    held: Any = None
    why: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_table(self) -> bool:
        return self.held is None and is_table(self.path)

    @property
    def is_array(self) -> bool:
        return self.held is None and self.path.suffix.lower() in ARRAY_SUFFIXES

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


def sources_by_subject(subjects: Mapping[Any, Any]) -> list[Source]:
    """Each subject has one recording, or a list or a mapping of them, to any depth."""
    sources = []
    for subject, recordings in subjects.items():
        found = list(_recordings_in(recordings, ()))
        if not found:
            raise ValueError(f"The subject {subject!r} has no recording.")
        for keys, recording in found:
            name = "/".join([str(subject), *keys])
            if isinstance(recording, str | Path):
                source = Source(Path(recording), f"{name}/{Path(recording).name}")
            else:
                source = Source(Path(name), name, held=recording)
            session = "/".join(keys) or None
            sources.append(source.with_facts("the mapping", subject=str(subject), session=session))
    if not sources:
        raise ValueError("The mapping has no subjects.")
    return sources


def _recordings_in(entry: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(entry, list | tuple):
        entry = dict(enumerate(entry, start=1))
    if isinstance(entry, Mapping):
        for key, member in entry.items():
            yield from _recordings_in(member, (*keys, str(key)))
    elif entry is not None:
        yield keys, entry


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Make sure that an error says which file it is about."""
    try:
        yield
    except (ValueError, OSError) as error:
        text = quoted(error)
        if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text):
            raise
        folder, _, last = name.rpartition("/")
        prefix = f"{folder}/" if text.startswith(last) else f"{name}: "
        kind = type(error) if isinstance(error, OptionError) else OptionError
        raise kind(prefix + text) from error


def format_of(path: Path) -> str:
    """The suffix in lower case, with both parts of one like .xdf.gz."""
    n_parts = 2 if path.suffix.lower() == ".gz" else 1
    return "".join(path.suffixes[-n_parts:]).lower()


def is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES


def find_sources(
    paths: Sequence[Path], notes: list[str], events: Path | None, wants_arrays: bool
) -> list[Source]:
    """Return the data files among ``paths`` and in any folders among them, each once."""
    files: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise ValueError(f"{path} does not exist.")
        found = _search(path, notes, events, wants_arrays) if _is_plain_folder(path) else [path]
        for file in found:
            if not _is_companion(file):
                files.setdefault(file.resolve(), file)
            check_limit(len(files), MAX_FILES, "files", "Name a folder that holds one study.")
    if not files:
        suffixes = ARRAY_SUFFIXES if wants_arrays else (*_DATA_SUFFIXES, ".mat", ".npy")
        raise OptionError(
            f"There are no recordings in {listing(paths)}. Name a file of another type directly; "
            f"folders are searched for {', '.join(suffixes)}, and tables of samples. {ANY_FORMAT}"
        )
    return as_sources(list(files.values()))


def of_one_sensor(sources: list[Source], sensor: str | None, notes: list[str]) -> list[Source]:
    """BIDS keeps each kind of sensor in files of its own, and says so at the end of their names."""
    kinds = [_bids_sensor(source.path) for source in sources]
    present = [kind for kind in _BIDS_SENSORS.values() if kind in kinds]
    if len(present) < 2 or (sensor and sensor not in present):
        return sources
    wanted = sensor or present[0]
    others = listing(dict.fromkeys(kind for kind in present if kind != wanted))
    notes.append(Message(f"The files of {others} are not read, as `sensor` is {wanted}."))
    return [source for source, kind in zip(sources, kinds, strict=True) if kind in (None, wanted)]


def beside(path: Path, pattern: str, stems: Sequence[str]) -> Path | None:
    """The file that a pattern names from the folder of `path`, with one of the `stems` for *."""
    for stem in stems:
        found = path.parent / pattern.replace("*", stem)
        if found != path and found.is_file():
            return found
    return None


def stems_of(path: Path) -> list[str]:
    """The name without its suffix, and without its last word: a_eeg goes with a_events."""
    stem = Path(path.name.removesuffix(".gz")).stem
    return list(dict.fromkeys([stem, re.sub(r"(?<=.)[-_. ][^\W\d_]+$", "", stem)]))


def is_known_format(path: Path) -> bool:
    return _is_recording(path) or is_table(path) or path.suffix.lower() in ARRAY_SUFFIXES


def _bids_sensor(path: Path) -> str | None:
    ending = re.fullmatch(r"sub-.*_([a-z]+)\..*", path.name)
    return _BIDS_SENSORS.get(ending[1]) if ending else None


def holds_recordings(folder: Path) -> bool:
    return any(map(_is_recording, folder.iterdir()))


def _is_recording(path: Path) -> bool:
    return path.name.lower().endswith(_DATA_SUFFIXES)


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS


def _search(folder: Path, notes: list[str], events: Path | None, wants_arrays: bool) -> list[Path]:
    """The recordings in a folder or, if it has none, its tables of numbers or its arrays."""
    paths = [path for path in _walk(folder) if not events or not _holds_events(path, events)]
    arrays = [path for path in paths if path.suffix.lower() in ARRAY_SUFFIXES]
    if wants_arrays:
        return arrays
    tables = [path for path in paths if is_table(path) and not path.name.endswith("_events.tsv")]
    recordings = _without_derived(list(filter(_is_recording, paths)))
    if not recordings:
        kept = list(filter(_holds_numbers, tables))
        unread = [path.name for path in sorted(set(tables) - set(kept))]
        if kept and unread:
            notes.append(f"Not read, since they are not tables of samples: {listing(unread)}.")
        if kept and arrays:
            names = listing(path.name for path in arrays)
            notes.append(Message(f"Arrays beside tables are read only with `variables`: {names}."))
        return kept or arrays
    loose = (path for path in tables if path.suffix.lower() != ".tsv" and _holds_numbers(path))
    unread = [path.name for path in loose if not path.name.endswith("-summary.txt")]
    if unread:
        notes.append(f"Tables beside recordings are read only if named: {listing(unread)}.")
    return recordings


def _holds_events(path: Path, events: Path) -> bool:
    if "*" in events.name:
        return is_table(path) and path.match(f"{events.parent.name}/{events.name}".lstrip("./"))
    return path.resolve() == events.resolve()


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
    if path.suffix.lower() == ".arff":
        return True
    with path.open("rb") as file:
        lines = file.read(2**18).replace(b"\0", b"").decode(errors="replace").splitlines()
    rows = sum(len(_NUMBER.sub("", line)) < len(line) / 2 for line in lines)
    return rows >= _FEWEST_SAMPLES and not path.name.lower().startswith("participants")


def _is_companion(path: Path) -> bool:
    """Whether this file is read through another: a header, or a split FIF's first part."""
    headers = _HEADERS.get(path.suffix.lower())
    if headers:
        return any(path.with_suffix(header).exists() for header in headers)
    if path.name.startswith("BrainFlow-RAW"):  # the OpenBCI GUI saves each recording twice
        return any(path.parent.glob("OpenBCI-RAW*.txt"))
    if re.search(r"_acq-(crosstalk|calibration)_meg", path.name):  # BIDS: of the MEG system
        return True
    first = re.sub(r"-\d+(?=\.fif$)", "", re.sub(r"(?<=_split-)\d+", "01", path.name))
    is_later_part = first != path.name and path.with_name(first).exists()
    return is_later_part or bool(SCORING_FILE.search(path.name))
