"""What a look at the signals tells: channels that are flat, and files that are copies."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from skmontage.channels.names import match_key
from skmontage.io.events.classes import events_of
from skmontage.io.files.sources import naming
from skmontage.io.opened import Opened

_FIRST_LOOK, _LATER_LOOKS = 2_000, 500_000  # samples
_SAME_SIGNAL = 0.999  # correlation; a copy differs only by rounding


def with_flat_channels(file: Opened, names: list[str], tolerance: float) -> Opened:
    """Mark those that never move by more than `tolerance`, as a recorded reference never does."""
    if file.epochs is not None:
        X, own = file.epochs.X, file.epochs.channels
        is_signal = file.epochs.kind == "signals"
        flat = [
            name for name in names if is_signal and not np.ptp(X[:, own.index(name)], axis=-1).any()
        ]
    else:
        flat, start, step = names, 0, _FIRST_LOOK
        while flat and start < file.raw.n_times:
            with naming(file.source.name):
                signals = file.samples(flat, max(start - 1, 0), start + step)
            ranges = np.fmax.reduce(signals, axis=1) - np.fmin.reduce(signals, axis=1)
            flat = [
                name
                for name, own in zip(flat, ranges, strict=True)
                if not own * file.gains.get(name, 1) > tolerance
            ]
            start, step = start + step, _LATER_LOOKS
    if len(flat) == len(names):
        return file
    return replace(
        file, channels=file.channels | dict.fromkeys(flat, f"flat throughout {file.source.name}")
    )


def without_copies(files: Sequence[Opened], were_listed: bool, notes: list[str]) -> list[Opened]:
    """Keep one file of a recording that is in several formats, or it would test itself."""
    if len({_format(file) for file in files}) == 1:
        return list(files)
    alike = defaultdict(list)
    for place, file in enumerate(files):
        keys = [_stem(file)]
        if file.raw is not None:  # EDF pads a recording to whole seconds
            keys += [
                f"{file.raw.info['sfreq']:.1f} Hz, {int(file.seconds) + own} s" for own in (0, 1)
            ]
        for key in keys:
            alike[key].append(place)
    pairs = {pair for places in alike.values() for pair in combinations(places, 2)}
    copies: set[int] = set()
    for places in sorted(pairs):
        first, second = (files[place] for place in places)
        if copies.intersection(places) or _format(first) == _format(second):
            continue
        names = f"{first.source.name} and {second.source.name}"
        if _hold_one_signal(first, second):
            facts = [(own.source.label, own.source.subject) for own in (first, second)]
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
        {match_key(name): name for name in own.raw.ch_names if not own.channels[name]}
        for own in (first, second)
    ]
    if not (shared := [key for key in spellings[0] if key in spellings[1]][:4]):
        return False
    length = min(_FIRST_LOOK, first.raw.n_times, second.raw.n_times)
    a, b = (
        np.nan_to_num(np.diff(file.samples([names[key] for key in shared], 0, length))).ravel()
        for file, names in zip((first, second), spellings, strict=True)
    )
    return bool(a @ b > _SAME_SIGNAL * np.linalg.norm(a) * np.linalg.norm(b))
