"""Kinds of sensor, the signals that one sensor gives, and sensors that lie on a grid."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

EEG = "eeg"
# MNE's channel types by kind. Of several kinds in one recording, the first is the data.
KINDS = {
    EEG: ("eeg", "csd"),
    "ieeg": ("ecog", "seeg", "dbs"),
    "meg": ("mag", "grad"),
    "fnirs": (
        *("hbo", "hbr", "fnirs_od"),
        *("fnirs_cw_amplitude", "fnirs_fd_ac_amplitude", "fnirs_fd_phase"),
    ),
    "emg": ("emg",),
    "ecg": ("ecg",),
}
ON_THE_HEAD = (EEG, "meg", "fnirs")
OTHER = "other"

_OPTODES = re.compile(r"(S\d+_D\d+) (?:hb[ort]|\d+)", re.IGNORECASE)
_TRIPLET = re.compile(r"(MEG ?\d{3})[123]")
_JOINED = {"fnirs": re.compile(r"S\d+_D\d+"), "meg": re.compile(r"MEG ?\d{3}x")}
_GRID = re.compile(r"r(?:ow)?(\d+)[ _-]?c(?:ol)?(\d+)$", re.IGNORECASE)


def sensor_of(name: str) -> str:
    """The physical sensor that a signal is from.

    Examples
    --------
    >>> [sensor_of(name) for name in ["S1_D2 hbo", "S1_D2 850", "MEG 0113", "Cz"]]
    ['S1_D2', 'S1_D2', 'MEG 011x', 'Cz']
    """
    if optodes := _OPTODES.fullmatch(name):
        return optodes[1]
    triplet = _TRIPLET.fullmatch(name)
    return f"{triplet[1]}x" if triplet else name


def kind_of_type(channel_type: str) -> str | None:
    return next((kind for kind, types in KINDS.items() if channel_type in types), None)


def main_kind(channel_types: Iterable[str]) -> str:
    present = set(map(kind_of_type, channel_types))
    return next((kind for kind in KINDS if kind in present), EEG)


def kind_by_names(names: Sequence[str]) -> str:
    """EEG, unless all the names are of another kind."""
    for kind, pattern in _JOINED.items():
        if all(pattern.fullmatch(sensor_of(name)) for name in names):
            return kind
    return EEG if np.isnan(grid_places(names)).any() else OTHER


def grid_places(names: Sequence[str]) -> np.ndarray:
    """Each name's row and column, or NaN if it has none.

    Examples
    --------
    >>> grid_places(["r07c2", "Cz"]).tolist()
    [[7.0, 2.0], [nan, nan]]
    """
    matches = map(_GRID.search, names)
    return np.array([match.groups() if match else (np.nan,) * 2 for match in matches], dtype=float)
