"""An .npz file whose arrays are named as a Study names them, and which needs no `variables`."""

from pathlib import Path

import numpy as np
import pandas as pd

from skmontage.channels.inputs.leaks import are_leaks
from skmontage.channels.names import listing
from skmontage.io.files.sources import Source
from skmontage.io.formats.arrays.contents import headers_of, read_numpy
from skmontage.io.formats.arrays.variables import what_it_holds
from skmontage.io.opened import NoRecording, Opened
from skmontage.messages import Guess, OptionError, stating
from skmontage.preprocessing.losses import is_record
from skmontage.study import PER_SAMPLE, Study
from skmontage.tables import reading

_BASICS = ("X", "y", "groups", "ch_names", "sfreq")
_WORDS = {
    "kind": ("signals", "features", "usefulness", "quality"),
    "task": ("regression",),
    "grouped_by": ("subject", "group", "file"),
}
_EXTRAS = (
    *("sessions", "trials", "starts", "duration", "windowed", "blinks", "feature_names"),
    *("rejected", "leaks", "band_edges", *_WORDS),
)


def open_npz(source: Source, notes: list[str]) -> Opened:
    path = source.path
    with reading(path, "an .npz file"):
        headers = headers_of(path)
        if "X" not in headers:
            needs = f"it needs the arrays {', '.join(_BASICS)}, or at least X and y."
            raise NoRecording(f"{needs} {what_it_holds(path)}")
        extras = [name for name in _EXTRAS if name in headers]
        plain = [name for name in headers if not headers[name][1].hasobject]
        # A Study's ch_names lists a channel once, however many columns it has.
        is_study = {"kind", "channels", "ch_names"} <= set(plain)
        wanted = {*_BASICS, *set(extras).intersection(plain), *(["channels"] if is_study else [])}
        arrays = read_numpy(path, wanted.__contains__)
    arrays |= {name: array.astype(str) for name, array in arrays.items() if array.dtype.kind == "S"}

    study = _of_basics(arrays, path)
    for name in extras:
        if name in arrays and _is_as_saved(name, arrays[name], study):
            _set_extra(study, name, arrays[name])
        else:
            notes.append(f"{path.name}: {name} is not as a Study saves it, so it is not used.")
    if study.kind != "signals":
        study.sfreq = None
    if not is_study:
        if study.X.ndim >= 3 and study.kind == "features":
            text = f"{path.name} has no sfreq, so X is taken as features, not as signals."
            notes.append(Guess(text))
        absent = [name for name in _BASICS if name not in arrays]
        unread = [name for name in headers if name not in arrays]
        if unread and absent:
            notes.append(f"{path.name} has no {listing(absent)}. Not read: {listing(unread)}.")
    check_per_epoch(study, path)
    return Opened(source, dict.fromkeys(study.channels), epochs=study)


def _of_basics(arrays: dict[str, np.ndarray], path: Path) -> Study:
    X = arrays["X"]
    if X.ndim < 2 or X.size == 0 or X.dtype.kind not in "fiu":
        raise ValueError(
            f"{path.name}: X must be real numbers of shape (epochs, channels, times) or "
            f"(samples, columns), but is {X.dtype} of shape {X.shape}."
        )
    numbered = np.array([f"ch{place}" for place in range(X.shape[1])])
    names = arrays.get("ch_names", numbered)
    if names.size < X.shape[1]:
        names = arrays.get("channels", names)
    if names.shape != X.shape[1:2]:
        raise OptionError(
            f"{path.name} has {names.size} ch_names, but axis 1 of X has {X.shape[1]} entries. "
            f"For axes in another order, give {stating('variables', {'X': 'X'})}."
        )
    sfreq = arrays.get("sfreq")
    if sfreq is not None and not (
        sfreq.size == 1 and sfreq.dtype.kind in "fiu" and 0 < sfreq.item() < np.inf
    ):
        raise ValueError(f"{path.name}: sfreq must be one positive number, not {sfreq}.")
    return Study(
        X=X.astype(np.promote_types(X.dtype, np.float32), copy=False),
        channels=names.astype(str).tolist(),
        kind="signals" if sfreq is not None and X.ndim >= 3 else "features",
        y=arrays.get("y"),
        groups=arrays.get("groups"),
        grouped_by="group" if "groups" in arrays else None,
        sfreq=None if sfreq is None else float(sfreq.item()),
    )


def _is_as_saved(name: str, array: np.ndarray, study: Study) -> bool:
    """The `study` has only the basics so far. They may have been changed before it was saved."""
    if name == "kind" and str(array) == "signals":
        return study.kind == "signals"
    if name == "task" and (study.y is None or study.y.dtype.kind not in "iuf"):
        return False
    if name in _WORDS:
        return array.ndim == 0 and str(array) in _WORDS[name]
    if name == "rejected":
        return is_record(array)
    if name == "leaks":
        return are_leaks(array)
    per_epoch = study.X.shape[:1]
    shape, kinds = {
        "sessions": (per_epoch, "biufUM"),
        "trials": (per_epoch, "biufU"),
        "starts": (per_epoch, "iuf"),
        "blinks": (per_epoch, "b"),
        "duration": ((), "iuf"),
        "windowed": ((), "b"),
        "band_edges": ((2,), "iuf"),
        "feature_names": (study.X.shape[-1:], "U"),
    }[name]
    return array.shape == shape and array.dtype.kind in kinds and not pd.isna(array).any()


def _set_extra(study: Study, name: str, array: np.ndarray) -> None:
    if name == "band_edges":
        low, high = array.tolist()
        study.band = low or None, high or None
    elif name in PER_SAMPLE or name == "rejected":
        study[name] = array
    else:
        study[name] = array.tolist()


def check_per_epoch(study: Study, path: Path) -> None:
    for name, values in [("y", study.y), ("groups", study.groups)]:
        if values is None:
            continue
        has_outputs = name == "y" and values.ndim == 2 and values.dtype.kind == "f"
        shape = values.shape[:1] if has_outputs else values.shape
        if shape != (len(study.X),) or pd.isna(values).any():
            raise ValueError(
                f"{path.name}: {name} must have a value for each of the {len(study.X)} epochs, "
                f"none of them missing. Its shape is {values.shape}."
            )
