"""Find the files that hold one recording: in another format, at another rate, or filtered.

A filter changes the strength and the phase of each frequency, but it changes them alike at all
times. So the turn of each phase from one stretch to the next is a fingerprint that survives it.
That of the channels' differences from one another also survives a new reference.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, product

import numpy as np

from skmontage.channels.names import listing, match_key
from skmontage.io.channels.by_name import with_reasons
from skmontage.io.channels.picking import is_electrode
from skmontage.io.events.classes import events_of
from skmontage.io.files.sources import format_of, naming
from skmontage.io.files.subjects import name_subjects
from skmontage.io.opened import Opened
from skmontage.messages import Flaw

_STRETCH = 8  # seconds
_N_CHANNELS = 4
_BANDS = [(1, 30), (1, 8), (8, 15), (15, 30)]  # Hz; a copy may have kept only one
_FEWEST_FREQUENCIES = 12
_NOMINAL_RATE = 100  # Hz, for features, which are compared as if they were signals
_BLOCK = 1000  # files that are compared with all the others at once


def without_copies(files: Sequence[Opened], were_found: bool, notes: list[str]) -> list[Opened]:
    """Keep one file of each recording, or it would test itself.

    Two files of one format that claim to be different recordings are both kept, with a caution.
    """
    copies: set[int] = set()
    doubtful = []
    pairs = sorted(set(_pairs_of_one_signal(files)))
    for places in pairs:
        if copies.intersection(places):
            continue
        first, second = (files[place] for place in places)
        names = f"{first.source.name} and {second.source.name}"
        is_converted = _format(first) != _format(second)
        facts = [(file.source.label, file.source.subject) for file in (first, second)]
        if is_converted and facts[0] != facts[1]:
            raise ValueError(f"{names} hold one recording, under different labels or subjects.")
        if is_converted or (were_found and _is_named_as_copy(first, second)):
            kept, copy = sorted(places, key=lambda place: _rank(files[place], is_converted))
            notes.append(f"{names} hold one recording, so only {files[kept].source.name} is read.")
            copies.add(copy)
        else:
            doubtful.append(names)
    if doubtful:
        text = (
            f"These seem to be copies of one recording, which then tests itself: "
            f"{listing(doubtful, 3)}. Leave one of each pair out."
        )
        notes.append(Flaw(text))
    kept_files = [file for place, file in enumerate(files) if place not in copies]
    if were_found:
        _refuse_namesakes(kept_files)
    return kept_files


def _format(file: Opened) -> str:
    return "" if file.source.held is not None else format_of(file.source.path).removesuffix(".gz")


def _stem(file: Opened) -> str:
    return re.sub(r"([-_](raw|eeg|epo))?\.\w+(\.gz)?$", "", file.source.path.name.lower())


def _rank(file: Opened, is_converted: bool) -> tuple[int, int]:
    """The file with more events comes first. A copy's name is usually the longer."""
    n_events = 0 if file.spans is None else len(events_of(file.spans))
    return -n_events, 0 if is_converted else len(file.source.name)


def _is_named_as_copy(first: Opened, second: Opened) -> bool:
    """As "a (1)" and "a_filtered" are of "a", if nothing gives them other subjects or labels."""
    shorter, longer = sorted(map(_stem, (first, second)), key=len)
    if not re.search(rf"(?<![^\W_]){re.escape(shorter)}(?![^\W_])", longer):
        return False
    if first.source.path == second.source.path or first.source.label != second.source.label:
        return False
    with suppress(ValueError):
        named = name_subjects([first.source, second.source], [])
        return named[0].subject == named[1].subject and bool(named[0].subject or shorter != longer)
    return False


def _refuse_namesakes(files: Sequence[Opened]) -> None:
    by_stem = defaultdict(list)
    for file in files:
        by_stem[_stem(file), file.source.label].append(file)
    for namesakes in by_stem.values():
        if len(set(map(_format, namesakes))) == 1:
            continue
        for first, second in combinations(namesakes, 2):
            same_folder = first.source.path.parent == second.source.path.parent
            same_length = first.raw and second.raw and abs(first.seconds - second.seconds) <= 1
            if _format(first) != _format(second) and (same_folder or same_length):
                raise ValueError(
                    f"{first.source.name} and {second.source.name} seem to be one recording in two "
                    "formats, but their signals differ. Name the files that you want, or list "
                    "them in a manifest."
                )


def _pairs_of_one_signal(files: Sequence[Opened]) -> Iterator[tuple[int, int]]:
    spellings = list(map(_signal_names, files))
    by_length = defaultdict(list)
    for place, file in enumerate(files):
        by_length[math.ceil(_n_samples(file) / _rate(file) - 1e-6)].append(place)  # EDF pads
    for seconds, places in by_length.items():
        keys = sorted(set.intersection(*(set(spellings[place]) for place in places)))
        if len(places) < 2 or not keys or seconds < 3:
            continue
        keys = keys[:: math.ceil(len(keys) / _N_CHANNELS)]
        length = min(_STRETCH, (seconds - 1) // 2)
        start = (seconds - 1) // 2 - length
        highest = min(_BANDS[0][1], min(_rate(files[place]) for place in places) / 2)
        frequencies = np.arange(int(highest * length)) / length
        turns = np.zeros((2, len(places), len(keys), len(frequencies)), dtype=np.complex64)
        for row, place in enumerate(places):
            names = [spellings[place][key] for key in keys]
            turns[:, row] = _turns(files[place], names, start, length, len(frequencies))
        for prints, (low, high) in product(turns, _BANDS):
            for first, second in _alike(prints[..., (low <= frequencies) & (frequencies < high)]):
                yield places[first], places[second]


def _signal_names(file: Opened) -> dict[str, str]:
    reasons = with_reasons(file.channels)
    names = file.raw.ch_names if file.epochs is None else file.epochs.ch_names
    electrodes = [name for name in names if is_electrode(reasons[name])]
    return {match_key(name): name for name in electrodes or names}


def _rate(file: Opened) -> float:
    return file.raw.info["sfreq"] if file.epochs is None else file.epochs.sfreq or _NOMINAL_RATE


def _n_samples(file: Opened) -> int:
    return file.raw.n_times if file.epochs is None else file.epochs.X[:, 0].size


def _turns(file: Opened, names: list[str], start: int, length: int, count: int) -> np.ndarray:
    """How far the first `count` frequencies turn between two stretches, as unit numbers.

    The result is (2, channels, frequencies): as recorded, and against the mean of these channels.
    """
    first, size = round(start * _rate(file)), round(length * _rate(file))
    if file.epochs is None:
        with naming(file.source.name):
            signals = file.samples(names, first, first + 2 * size)
    else:  # laid end to end
        rows = [file.epochs.X[:, file.epochs.channels.index(name)].ravel() for name in names]
        signals = np.array([row[first : first + 2 * size] for row in rows], dtype=float)
    if size < 2 or signals.shape[1] < 2 * size:
        return np.zeros((2, len(names), count))
    stretches = np.nan_to_num(signals, posinf=0, neginf=0).reshape(len(names), 2, size)
    stretches = stretches - np.median(stretches, axis=-1, keepdims=True)
    spectra = np.fft.rfft(stretches * np.hanning(size))[..., :count]
    spectra = np.array([spectra, spectra - spectra.mean(axis=0)])
    products = spectra[..., 0, :] * spectra[..., 1, :].conj()
    return np.exp(1j * np.angle(products)) * (products != 0)


def _alike(turns: np.ndarray) -> Iterator[tuple[int, int]]:
    """The pairs of files whose `turns`, (files, channels, frequencies), agree beyond all chance."""
    n_frequencies = turns.shape[-1]
    if n_frequencies < _FEWEST_FREQUENCIES:
        return
    # A tone or a spike turns every frequency alike, or in even steps, whoever is recorded.
    steps = turns[..., 3:] * turns[..., :-3].conj()
    turns = turns * (abs(steps.mean(axis=-1, keepdims=True)) < 0.8)
    rows = turns.reshape(len(turns), -1)
    # Neighbouring electrodes say much the same, so only the frequencies count as evidence.
    least = np.clip(5.5 / math.sqrt(n_frequencies), 0.5, 0.95)
    for first in range(0, len(rows), _BLOCK):
        agreement = (rows[first : first + _BLOCK] @ rows.conj().T).real / rows.shape[1]
        for row, other in np.argwhere(np.triu(agreement > least, first + 1)):
            yield first + int(row), int(other)
