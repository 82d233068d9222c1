"""An .npz file whose arrays are named as a Study names them, and which needs no `variables`."""

from pathlib import Path

import numpy as np
import pandas as pd

from skmontage.channels.inputs.leaks import are_leaks
from skmontage.channels.names import listing
from skmontage.io.files.sources import Source
from skmontage.io.formats.arrays.contents import check_headers, npz_headers
from skmontage.io.formats.arrays.variables import what_it_holds
from skmontage.io.opened import NoRecording, Opened
from skmontage.messages import Guess, OptionError, stating
from skmontage.preprocessing.losses import is_record
from skmontage.study import Study
from skmontage.tables import reading

_NPZ_ARRAYS = ("X", "y", "groups", "ch_names", "sfreq")
_NPZ_EXTRAS = ("sessions", "trials", "starts", "duration")
_NPZ_HISTORY = {"rejected": is_record, "leaks": are_leaks}


def open_npz(source: Source, notes: list[str]) -> Opened:
    path = source.path
    with reading(path, "an .npz file"):
        headers = npz_headers(path)
        if "X" not in headers:
            needs = f"it needs the arrays {', '.join(_NPZ_ARRAYS)}, or at least X and y."
            raise NoRecording(f"{needs} {what_it_holds(path)}")
        extras = [name for name in (*_NPZ_EXTRAS, *_NPZ_HISTORY) if name in headers]
        wanted = [*_NPZ_ARRAYS, *(name for name in extras if not headers[name][1].hasobject)]
        headers = {name: headers[name] for name in wanted if name in headers}
        check_headers(headers)
        shapes = {name: shape for name, (shape, _) in headers.items()}
        with np.load(path, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in shapes}
            unread = [name for name in archive.files if name not in shapes]
    arrays |= {name: array.astype(str) for name, array in arrays.items() if array.dtype.kind == "S"}

    X = arrays["X"]
    if X.ndim < 2 or X.size == 0 or X.dtype.kind not in "fiu":
        raise ValueError(
            f"{path.name}: X must be real numbers of shape (epochs, channels, times) or "
            f"(samples, columns), but is {X.dtype} of shape {X.shape}."
        )
    names = arrays.get("ch_names", np.array([f"ch{i}" for i in range(X.shape[1])]))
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
    is_signal = sfreq is not None and X.ndim >= 3
    if X.ndim >= 3 and not is_signal:
        text = f"{path.name} has no sfreq, so X is taken as features, not as signals."
        notes.append(Guess(text))
    absent = [name for name in _NPZ_ARRAYS if name not in arrays]
    if unread and absent:
        notes.append(f"{path.name} has no {listing(absent)}. Not read: {listing(unread)}.")
    study = Study(
        X=X.astype(np.promote_types(X.dtype, np.float32), copy=False),
        channels=names.astype(str).tolist(),
        kind="signals" if is_signal else "features",
        y=arrays.get("y"),
        groups=arrays.get("groups"),
        grouped_by="group" if "groups" in arrays else None,
        sfreq=float(arrays["sfreq"].item()) if is_signal else None,
    )
    for name in _NPZ_EXTRAS:
        shape = () if name == "duration" else X.shape[:1]
        is_usable = shapes.get(name) == shape and not pd.isna(arrays[name]).any()
        if is_usable and (arrays[name].dtype.kind in "fiu" or name not in ("starts", "duration")):
            study[name] = arrays[name][()]
        elif name in shapes or name in unread:
            notes.append(f"{path.name}: {name} has the wrong shape or type, so it is not used.")
    for name, is_valid in _NPZ_HISTORY.items():
        if name in arrays and is_valid(arrays[name]):
            study[name] = arrays[name].tolist() if name == "leaks" else arrays[name]
        elif name in arrays:
            notes.append(f"{path.name}: {name} is not as a Study saves it, so it is not used.")
    check_per_epoch(study, path)
    return Opened(source, dict.fromkeys(study.channels), epochs=study)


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
