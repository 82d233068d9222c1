"""Find what the `variables` option names: a.b for a field, a[:, 0] for a part, a* for several."""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from skmontage.channels.names import listing
from skmontage.io.files.sources import Source, beside, stems_of
from skmontage.io.formats.arrays.contents import describe, joined, list_contents, read_contents
from skmontage.io.formats.units import split_unit
from skmontage.io.opened import EVENT_TIMES, NoRecording
from skmontage.messages import OptionError, stating

_STEP = re.compile(r"\.?([^.\[\]]+)|\[([-\d:, ]+)\]")
_IN_FILE = re.compile(r"(.+?\.(?:mat|npz)(?=:)|.+?\.npy):?(.*)", re.IGNORECASE)
_OWN_NAMES = ("X", "y", "sfreq", "ch_names", "groups", "sessions")
_USUAL_NAMES = {
    "y": r"y|(?!chan).*labels?|.*class(es)?|targets?|markers?|trialinfo",
    "sfreq": r"fs|srate|sfreq|fsample|sr|sampl\w*(rate|freq\w*)",
    "onsets": r"onsets?|pos|latency|trial",
    "ch_names": r"ch(an(nel)?)?_?(name|label)?s",
}


class Absent(OptionError):
    """A file has no variable of some name."""


def holding_signals(sources: Sequence[Source], variables: Mapping[str, Any]) -> list[Source]:
    """The files with an X, and not those that only hold another file's labels or the like."""

    def is_wanted(path: Path) -> bool:
        files = {key: _file_in(name, path)[0] for key, name in _names(variables).items()}
        pattern = files.pop("X", None) or "*"
        is_companion = any(map(path.match, filter(None, set(files.values()) - {pattern})))
        return path.match(pattern) and not is_companion

    wanted = [source for source in sources if is_wanted(source.path)]
    if not wanted:
        names = listing(source.name for source in sources)
        raise OptionError(f"`variables`: X is {variables.get('X')!r}, but the files are {names}.")
    return wanted


def read_variables(path: Path, variables: Mapping[str, Any]) -> dict[str, Any]:
    """Each key's value. Several X with no y are each a class, by the name of their variable."""
    names = _names(variables)
    unstated = [key for key in _OWN_NAMES if key not in variables]
    heads = [re.split(r"[.[]", name)[0] for name in names.values()]
    patterns = [*heads, *names.values(), *unstated]
    contents = read_contents(path, lambda name: any(_fits(name, text) for text in patterns))
    fields = {key: joined(contents[key]) for key in unstated if key in contents}
    fields |= {key: np.asarray(value) for key, value in variables.items() if key not in names}
    for key, name in sorted(names.items()):  # X is first
        try:
            found = _find(path, name, contents, names.get("X", ""))
        except Absent as error:
            kind = NoRecording if key == "X" else OptionError
            raise kind(f"`variables`: {error} {what_it_holds(path)}") from None
        values = list(found.values())
        fields[key] = joined(values if len(values) > 1 else values[0])
        if key == "X" and len(found) > 1:
            fields.setdefault("y", np.array(list(found)))
    if "X" not in fields:
        raise NoRecording(f"`variables` needs an X. {what_it_holds(path)}")
    return fields


def what_it_holds(path: Path) -> str:
    """A list of a file's variables, and the `variables` that they suggest."""
    arrays = list_contents(path)
    shapes = listing((f"{name} ({describe(value)})" for name, value in arrays.items()), 40)
    if not arrays:
        return "It is empty."
    suggested = _suggest(arrays)
    if path.suffix.lower() == ".npy":
        suggested = {"X": re.sub(r"\d+", "*", path.name, count=1)}
        return (
            f"It holds {shapes}. Save X and y in one .npz, or say which file is what, as in "
            f"{stating('variables', suggested | {'y': 'y.npy'})}."
        )
    advice = f"It holds {shapes}. Say which is what, as in {stating('variables', suggested)}."
    return advice if "sfreq" in suggested else f"{advice} Signals also need a `sample_rate`."


def _suggest(arrays: dict[str, Any]) -> dict[str, str]:
    """By the usual names. This is only ever shown, never used."""
    signals = max(arrays, key=lambda name: _size(arrays[name]))
    lengths = getattr(_first(arrays[signals]), "shape", ())
    suggested = {"X": signals}
    for name, value in arrays.items():
        last_word = name.rpartition(".")[2]
        keys = [key for key, rule in _USUAL_NAMES.items() if re.fullmatch(rule, last_word, re.I)]
        texts = _first(value)
        is_text = isinstance(texts, np.ndarray) and texts.ndim == 1 and texts.dtype.kind == "U"
        if is_text and len(texts) in lengths and len(set(texts)) == len(texts):
            keys = ["ch_names"]
        if keys and name != signals:
            suggested.setdefault(keys[0], name)
    return suggested


def _first(value: Any) -> Any:
    value = joined(value)
    return _first(value[0]) if isinstance(value, list) else value


def _size(value: Any) -> int:
    return sum(map(_size, value)) if isinstance(value, list) else np.size(value)


def _names(variables: Mapping[str, Any]) -> dict[str, str]:
    """The entries that name a variable. The others give a value, as a rate may."""
    names = {key: name for key, name in variables.items() if isinstance(name, str)}
    return names | {key: split_unit(names[key])[0] for key in EVENT_TIMES if key in names}


def _file_in(name: str, path: Path) -> tuple[str | None, str]:
    """The file that a name starts with, and the rest. For .npy, each name is a file's."""
    if path.suffix.lower() == ".npy" and not _IN_FILE.fullmatch(name):
        name = re.sub(r"(?=\[)|$", ".npy", name, count=1)
    match = _IN_FILE.fullmatch(name)
    return (match[1], match[2]) if match else (None, name)


def _find(path: Path, name: str, contents: dict[str, Any], signals: str) -> dict[str, Any]:
    if name in contents:
        return {name: contents[name]}
    pattern, rest = _file_in(name, path)
    own_pattern, _ = _file_in(signals, path)
    if pattern is not None and pattern != own_pattern:
        rule = re.escape(own_pattern or "").replace(r"\*", "(.*)")
        match = re.fullmatch(rule, path.name)
        other = beside(path, pattern, [*(match.groups() if match else ()), *stems_of(path)])
        if other is None:
            raise Absent(f"there is no file {pattern} beside it.")
        head = re.split(r"[.[]", rest)[0]
        contents = read_contents(other, lambda variable: _fits(variable, head))
    is_one_array = pattern is not None and pattern.lower().endswith(".npy")
    found = {"": next(iter(contents.values())) if is_one_array else contents}
    steps = list(_STEP.finditer(rest))
    if "".join(step[0] for step in steps) != rest:
        raise OptionError(f"`variables`: {name!r} is not a name like data.eeg or data[:, 0].")
    for field, index in (step.groups() for step in steps):
        if index:
            found = {label: _part(value, index, name) for label, value in found.items()}
            continue
        found = {
            "/".join(filter(None, [label, key if "*" in field else ""])): _field(value, key)
            for label, value in found.items()
            for key in _in_order([key for key in _fields(value) if _fits(key, field)])
        }
        if not found:
            raise Absent(f"there is no {name!r}.")
    return found


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or ("*" in pattern and fnmatchcase(name, pattern))


def _in_order(names: list[str]) -> list[str]:
    """With eeg2 before eeg10, since the formats keep variables in different orders."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))


def _fields(value: Any) -> list[str]:
    if isinstance(value, list):
        return list(set.intersection(*(set(_fields(member)) for member in value)))
    return list(value) if isinstance(value, dict) else []


def _field(value: Any, key: str) -> Any:
    return [_field(member, key) for member in value] if isinstance(value, list) else value[key]


def _part(value: Any, index: str, name: str) -> Any:
    """As NumPy would index it. An index of several terms is for the array in each cell."""
    if isinstance(value, dict):  # an array of structs, kept field by field
        return {key: _part(member, index, name) for key, member in value.items()}
    if isinstance(value, list) and "," in index:
        return [_part(member, index, name) for member in value]
    try:
        terms = tuple(map(_term, index.split(",")))
        part = value[terms[0]] if isinstance(value, list) else np.asarray(value[terms])
    except (IndexError, ValueError, TypeError):
        raise OptionError(
            f"`variables`: in {name!r}, [{index}] is no part of {describe(value)}. Count from 0."
        ) from None
    return np.empty(0) if isinstance(part, list) and not part else part


def _term(text: str) -> int | slice:
    if ":" not in text:
        return int(text)
    return slice(*(int(edge) if edge.strip() else None for edge in text.split(":")))
