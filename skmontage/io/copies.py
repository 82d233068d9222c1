"""Find the files that hold one recording in different formats."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from skmontage.channels.names import match_key
from skmontage.io.events.classes import events_of
from skmontage.io.opened import Opened

_COMPARED_SAMPLES = 2_000
_SAME_SIGNAL = 0.999  # correlation; a copy differs only by rounding


def without_copies(files: Sequence[Opened], were_listed: bool, notes: list[str]) -> list[Opened]:
    """Keep one file of a recording that is in several formats, or it would test itself."""
    if len({_format(file) for file in files}) == 1:
        return list(files)
    alike = defaultdict(list)
    for place, file in enumerate(files):
        alike[_stem(file)].append(place)
        if file.raw is not None:
            for seconds in (int(file.seconds), int(file.seconds) + 1):  # EDF pads to whole seconds
                alike[f"{file.raw.info['sfreq']:.1f} Hz, {seconds} s"].append(place)
    pairs = {pair for places in alike.values() for pair in combinations(places, 2)}
    copies: set[int] = set()
    for places in sorted(pairs):
        first, second = (files[place] for place in places)
        if copies.intersection(places) or _format(first) == _format(second):
            continue
        names = f"{first.source.name} and {second.source.name}"
        if _hold_one_signal(first, second):
            facts = [(file.source.label, file.source.subject) for file in (first, second)]
            if facts[0] != facts[1]:
                raise ValueError(f"{names} hold one recording, under different labels or subjects.")
            kept, copy = sorted(places, key=lambda place: -len(events_of(files[place].spans)))
            notes.append(f"{names} hold one recording, so only {files[kept].source.name} is read.")
            copies.add(copy)
        elif not were_listed and _stem(first) == _stem(second) and _could_be_one(first, second):
            raise ValueError(
                f"{names} seem to be one recording in two formats, but their signals differ. "
                "Name the files that you want, or list them in a manifest."
            )
    return [file for place, file in enumerate(files) if place not in copies]


def _format(file: Opened) -> str:
    return file.source.name.lower().removesuffix(".gz").rpartition(".")[2]


def _stem(file: Opened) -> str:
    return re.sub(r"([-_](raw|eeg|epo))?\.\w+(\.gz)?$", "", file.source.path.name.lower())


def _could_be_one(first: Opened, second: Opened) -> bool:
    if first.source.label != second.source.label:
        return False
    are_continuous = first.raw is not None and second.raw is not None
    same_folder = first.source.path.parent == second.source.path.parent
    return same_folder or (are_continuous and abs(first.seconds - second.seconds) <= 1)


def _hold_one_signal(first: Opened, second: Opened) -> bool:
    if first.raw is None or second.raw is None or abs(first.seconds - second.seconds) > 1:
        return False
    spellings = [
        {match_key(name): name for name in file.raw.ch_names if not file.channels[name]}
        for file in (first, second)
    ]
    shared = [key for key in spellings[0] if key in spellings[1]][:4]
    if not shared:
        return False
    length = min(_COMPARED_SAMPLES, first.raw.n_times, second.raw.n_times)
    steps = []
    for file, names in zip((first, second), spellings, strict=True):
        signals = file.samples([names[key] for key in shared], 0, length)
        steps.append(np.nan_to_num(np.diff(signals)).ravel())
    return bool(np.dot(*steps) > _SAME_SIGNAL * np.linalg.norm(steps[0]) * np.linalg.norm(steps[1]))
