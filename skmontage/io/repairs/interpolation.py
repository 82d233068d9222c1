"""Rebuild a file's bad or missing channels from the others, by MNE's spherical splines."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from skmontage.channels.montage import Montage
from skmontage.channels.names import listing, match_key, sites_of
from skmontage.io.channels.picking import Picking, is_faulty
from skmontage.io.opened import Opened
from skmontage.messages import OptionError, stating

_FEWEST_GOOD = 4  # channels


class _Rebuilt:
    """Reads like a Raw in which the channels `lacking` are `weights` times the `good` ones."""

    def __init__(
        self, file: Opened, good: list[str], lacking: list[str], weights: np.ndarray
    ) -> None:
        import mne

        self._file, self._good = file, good
        gains = np.array([file.gains.get(name, 1.0) for name in good])
        self._weights = dict(zip(lacking, weights * gains, strict=True))
        self.ch_names = list(dict.fromkeys([*file.raw.ch_names, *lacking]))
        self.n_times = file.raw.n_times
        self.info = file.raw.info.copy()
        self.info["bads"] = [name for name in self.info["bads"] if name not in lacking]
        missing = self.ch_names[len(self.info.ch_names) :]
        if missing:
            stub = mne.io.RawArray(np.zeros((self.info["nchan"], 1)), self.info, verbose="error")
            info = mne.create_info(missing, self.info["sfreq"], "eeg")
            added = mne.io.RawArray(np.zeros((len(missing), 1)), info, verbose="error")
            self.info = stub.add_channels([added], force_update_info=True).info

    def get_data(self, picks: list[int], start: int, stop: int, verbose: Any) -> np.ndarray:
        wanted = [self.ch_names[pick] for pick in picks]
        recorded = [name for name in wanted if name not in self._weights]
        names = list(dict.fromkeys([*self._good, *recorded]))
        signals = self._file.samples(names, start, stop)
        rows = dict(zip(names, signals, strict=True))
        for name, weights in self._weights.items():
            rows[name] = weights @ signals[: len(self._good)]
        return np.array([rows[name] for name in wanted])


def channels_lacking(files: Sequence[Opened], picking: Picking) -> list[list[str]]:
    """For each file, the channels that are good in another, but bad or absent in it.

    A channel that most files do not have at all belongs to a larger cap, and does not count.
    """
    spellings = [{match_key(name): name for name in file.channels} for file in files]
    n_files = Counter(key for names in spellings for key in names)
    good = {match_key(name): name for names in _good(files, picking) for name in names}
    lacking = []
    for file, names in zip(files, spellings, strict=True):
        usable = set(picking.usable(file.channels))
        bad = [name for key, name in names.items() if key in good and name not in usable]
        absent = [key for key in good if key not in names and 2 * n_files[key] >= len(files)]
        faulty = [name for name in bad if is_faulty(file.channels[name])]
        lacking.append([*faulty, *(good[key] for key in absent)])
    return lacking


def interpolated(
    files: Sequence[Opened], lacking: Sequence[list[str]], picking: Picking, montages: list[Any]
) -> list[Opened]:
    """`montages` have the positions that each file gives, if it does."""
    known: dict[str, Any] = {}
    for montage in filter(None, montages):
        placed = zip(montage.names, montage.positions, strict=True)
        known |= {match_key(name): place for name, place in placed if np.isfinite(place).all()}
    return [
        _rebuild(file, good, names, known) if names else file
        for file, good, names in zip(files, _good(files, picking), lacking, strict=True)
    ]


def _good(files: Sequence[Opened], picking: Picking) -> list[list[str]]:
    dropped = set(map(match_key, picking.drop))
    usable = (picking.usable(file.channels) for file in files)
    return [[name for name in names if match_key(name) not in dropped] for names in usable]


def _rebuild(file: Opened, good: list[str], lacking: list[str], known: dict[str, Any]) -> Opened:
    names = [*good, *lacking]
    if all(match_key(name) in known for name in names):
        positions = np.array([known[match_key(name)] for name in names])
    else:
        positions = Montage.from_names(names).positions
    sites = sites_of(names)
    is_placed = np.isfinite(positions).all(axis=1) & np.array([len(ends) < 2 for ends in sites])
    good = [name for name, has_place in zip(good, is_placed, strict=False) if has_place]
    fix = f"Leave them out with {stating('drop', lacking)}, or leave out the file."
    if not is_placed[-len(lacking) :].all():
        raise OptionError(
            f"`bads`: {file.source.name} lacks {listing(lacking)}, but only single electrodes of "
            f"known position can be interpolated. Give 10-05 names with `rename`. {fix}"
        )
    if len(good) < max(_FEWEST_GOOD, len(lacking) + 1):
        raise OptionError(
            f"`bads`: {file.source.name} has only {len(good)} good electrodes of known position, "
            f"too few to interpolate {listing(lacking)}. {fix}"
        )
    weights = _spline_weights(positions[is_placed], len(good))
    file = replace(file, channels=file.channels | dict.fromkeys(lacking))
    if file.epochs is None:
        raw = _Rebuilt(file, good, lacking, weights)
        return replace(file, raw=raw, gains={**file.gains, **dict.fromkeys(lacking, 1.0)})
    epochs = copy(file.epochs)
    if epochs.kind != "signals":
        raise OptionError("`bads`: only signals can be interpolated, and these are features.")
    rebuilt = weights.astype(epochs.X.dtype) @ epochs.X[:, list(map(epochs.channels.index, good))]
    others = [place for place, name in enumerate(epochs.channels) if name not in lacking]
    epochs.X = np.concatenate([epochs.X[:, others], rebuilt], axis=1)
    epochs.channels = [*(epochs.channels[place] for place in others), *lacking]
    return replace(file, epochs=epochs)


def _spline_weights(positions: np.ndarray, n_good: int) -> np.ndarray:
    """(others, good), by having MNE interpolate a pulse in each of the first `n_good` channels."""
    import mne

    names = [str(place) for place in range(len(positions))]
    info = mne.create_info(names, 1.0, "eeg")
    places = dict(zip(names, positions, strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    info["bads"] = names[n_good:]
    pulses = mne.io.RawArray(np.eye(len(names), n_good), info, verbose="error")
    return pulses.interpolate_bads(verbose="error").get_data()[n_good:]
