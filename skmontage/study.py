"""The one container for data that was read, cut or simulated."""

from collections.abc import MutableMapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np
from sklearn.utils import Bunch

from skmontage.channels.inputs.targets import is_regression
from skmontage.channels.montage import Montage

PER_SAMPLE = ("X", "y", "groups", "sessions", "trials", "starts", "epoch_numbers", "blinks")


@dataclass(kw_only=True, eq=False, repr=False)
class Study(Bunch):
    """Data ready for a selector: ``Selector(channels=study.channels).fit(study.X, study.y)``.

    `assess_montage`, `compare_selectors` and `robustness` take it whole. It is also a dictionary:
    ``study["X"]`` is ``study.X``, and a source may add keys, such as a table's ``feature_names``.
    Each parameter is an attribute too.

    Parameters
    ----------
    X : ndarray
        (epochs, channels, times) for signals; (samples, channels, features) or
        (samples, columns) otherwise.
    channels : list of str
        One name for each entry along axis 1 of ``X``, as ``channels=`` takes them.
    kind : {"signals", "features", "usefulness", "quality"}
        What the values are. The last two are ready for ``"precomputed"``.
    y : ndarray of shape (samples,) or (samples, outputs), or None
        Labels: integers if they all are, else strings. Or numbers to predict.
    task : "regression" or None
        Says that ``y`` is numbers to predict even if they are whole.
    groups : ndarray of shape (samples,) or None
        What to split by.
    grouped_by : {"subject", "group", "file"} or None
        What ``groups`` holds. ``"group"`` is a file's own groups, whatever they stand for.
    sessions : ndarray of shape (samples,) or None
        The run or recording that each sample is from, within its subject.
    trials : ndarray of int, shape (samples,) or None
        A number for the annotation, event or labelled file that each sample was cut from, and -1
        for background.
    features : transformer or None
        What turned the signals into features while they were read, fitted.
    sfreq : float or None
        The sampling rate of signals, in Hz.
    windowed : bool
        Whether the epochs are known to be windows of a longer stretch, not responses to events.
    starts : ndarray of shape (samples,) or None
        When each epoch starts, in seconds from the start of its recording.
    duration : float or None
        How long each epoch lasts, in seconds, if it was cut from a recording.
    epoch_numbers : ndarray of shape (samples,) or None
        From `load_unlabelled`: each epoch's place in the recording, which shows any gaps.
    blinks : ndarray of bool, shape (samples,) or None
        Whether each epoch seemed to hold a blink, if its signals were turned into features.
    rejected : structured ndarray or None
        The ``start``, ``label``, ``reason`` and ``channel`` of each epoch that was dropped while
        cutting, with fields that tie it to the nearest one kept. Evaluations count these.
    leaks : list of str or None
        What was done to the signals that may flatter a score, for which evaluations give a
        caution. "average", "laplacian", "projection", "interpolation" and any other "mixing" carry
        electrodes into one another. "filter" carries a response into epochs that end before it.
    band : (low, high) or None
        The pass band that the signals were filtered to, in Hz, with None for no edge. The feature
        sets that are asked for by name lie within it. It is saved under the key "band_edges".
    cutting : Cutting or None
        How the signals were filtered and cut, if that is known. They are then in MNE's units.
    montage : Montage or None
        The positions that the files themselves hold.
    left_out : dict of str to str
        Each channel or column that is not in ``X``, and why.
    notes : list of str
        Every choice made while reading, in sentences to show to the user.
    """

    X: np.ndarray
    channels: list[str]
    kind: Literal["signals", "features", "usefulness", "quality"]
    y: np.ndarray | None = None
    task: Literal["regression"] | None = None
    groups: np.ndarray | None = None
    grouped_by: Literal["subject", "group", "file"] | None = None
    sessions: np.ndarray | None = None
    trials: np.ndarray | None = None
    features: Any = None
    sfreq: float | None = None
    windowed: bool = False
    starts: np.ndarray | None = None
    duration: float | None = None
    epoch_numbers: np.ndarray | None = None
    blinks: np.ndarray | None = None
    rejected: np.ndarray | None = None
    leaks: list[str] | None = None
    band: tuple[float | None, float | None] | None = None
    cutting: Any = None
    montage: Montage | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def ch_names(self) -> list[str]:
        """The distinct channel names."""
        return list(dict.fromkeys(self.channels))

    # A dictionary would compare arrays, and could not be hashed.
    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__
    update = MutableMapping.update  # unlike a dictionary's, it calls __setitem__

    def __getattribute__(self, name: str) -> Any:
        is_stored = name in self and name != "ch_names"
        return self[name] if is_stored else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Neither these nor None are keys, so that np.savez(path, **study) needs no pickle.
        if name in ("band", "cutting", "montage", "left_out", "notes"):
            self.__dict__[name] = value
            if name == "band":
                self._keep_as_numbers(value)
        elif value is None and name in _FIELDS:
            self.pop(name, None)
        else:
            self[name] = value

    def _keep_as_numbers(self, band: tuple[float | None, float | None] | None) -> None:
        """The key "band_edges" has 0 for None, and so can be saved."""
        if band is None:
            self.pop("band_edges", None)
        else:
            self["band_edges"] = [edge or 0.0 for edge in band]

    def __setitem__(self, key: str, value: Any) -> None:
        if key == "ch_names":
            renamed = dict(zip(self.ch_names, value, strict=False))
            one_each = len(renamed) == len(self.channels) or len(value) != len(self.ch_names)
            key = "channels"
            value = value if one_each else list(map(renamed.get, self.channels))
        super().__setitem__(key, value)
        if key == "channels":
            super().__setitem__("ch_names", list(dict.fromkeys(value)))

    def __missing__(self, key: str) -> Any:
        if key not in _FIELDS:
            raise KeyError(key)
        return vars(self).get(key)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)

    def __dir__(self) -> list[str]:
        return sorted({*self, *_FIELDS})

    def __repr__(self) -> str:
        parts = [f"{self.kind} of shape {self.X.shape}", f"{len(self.ch_names)} channels"]
        if self.y is not None and is_regression(self.y, self.task or "auto"):
            parts.append("numbers to predict")
        elif self.y is not None:
            parts.append(f"{len(np.unique(self.y))} classes")
        if self.groups is not None:
            parts.append(f"{len(np.unique(self.groups))} {self.grouped_by or 'group'}s")
        return f"<Study: {', '.join(parts)}>"


_FIELDS = {declared.name for declared in fields(Study)}


def take_rows(study: Study, rows: np.ndarray) -> Study:
    """A study of some of the samples."""
    part = copy(study)
    part.update({key: study[key][rows] for key in PER_SAMPLE if key in study})
    return part


def join_trials(parts: Sequence[Study]) -> np.ndarray | None:
    """The trials of several recordings, under distinct numbers from 0."""
    joined = []
    first = 0
    for part in parts:
        if part.trials is None:
            return None
        distinct = np.unique(part.trials[part.trials != -1])
        numbers = first + np.searchsorted(distinct, part.trials)
        joined.append(np.where(part.trials == -1, -1, numbers))
        first += len(distinct)
    return np.concatenate(joined)
