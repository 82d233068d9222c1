"""PhysioNet's EEG Motor Movement/Imagery Dataset."""

from collections.abc import Iterable
from itertools import product
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from skmontage.channels.names import canonical
from skmontage.preprocessing import make_event_epochs, make_windows
from skmontage.study import Study, join_trials

_SFREQ = 160.0
_N_SUBJECTS = 109
_N_RUNS = 14
_BASELINES = {1: "eyes_open", 2: "eyes_closed"}
# Runs 3 to 14 go round these tasks three times. Each pair is the meaning of T1 and T2.
_TASKS = [
    ("left_fist", "right_fist"),
    ("imagined_left_fist", "imagined_right_fist"),
    ("fists", "feet"),
    ("imagined_fists", "imagined_feet"),
]
_CLASSES = [*_BASELINES.values(), *(name for task in _TASKS for name in task)]


def load_eegmmidb(
    subjects: int | Iterable[int],
    runs: int | Iterable[int] = (1, 2),
    *,
    folder: str | PathLike[str] | None = None,
    duration: float = 2.0,
) -> Study:
    """Load unfiltered 64-channel epochs from the EEG Motor Movement/Imagery Dataset.

    Baseline runs are cut into adjacent windows. Task runs give an epoch from the start of each
    cue, and their rest periods are left out.

    Parameters
    ----------
    subjects : int or list of int
        From 1 to 109.
    runs : int or list of int
        1 is eyes open and 2 eyes closed. 3, 7 and 11 are the left or right fist, and 4, 8 and 12
        the same imagined. 5, 9 and 13 are both fists or both feet, and 6, 10 and 14 the same
        imagined.
    folder : path, optional
        Holds files such as ``S001R01.edf``, directly or under ``S001/``. Without it, MNE
        downloads the files into its data folder, unless they are there already.
    duration : float
        Length of an epoch in seconds. A cue lasts about 4.

    Returns
    -------
    Study
        ``X`` (epochs, channels, times) in microvolts as float32, ``y`` (indices into
        ``target_names``), ``groups`` (subject numbers), ``runs``, ``ch_names`` and ``sfreq``.

    References
    ----------
    Schalk et al. (2004), IEEE Transactions on Biomedical Engineering 51(6). PhysioNet
    distributes the data under the Open Data Commons Attribution License.

    Examples
    --------
    >>> from skmontage.datasets import load_eegmmidb
    >>> load_eegmmidb([1, 2], folder="eegmmidb").target_names  # doctest: +SKIP
    ['eyes_open', 'eyes_closed']
    """
    check_scalar(duration, "duration", Real, min_val=1 / _SFREQ)
    subjects = _numbers(subjects, "subjects", _N_SUBJECTS)
    runs = _numbers(runs, "runs", _N_RUNS)
    wanted = list(product(subjects, runs))
    parts = [_read_run(_locate(subject, run, folder), run, duration) for subject, run in wanted]
    classes, y = np.unique(np.concatenate([part["y"] for part in parts]), return_inverse=True)
    groups, run_numbers = np.repeat(wanted, [len(part.X) for part in parts], axis=0).T
    study = Study(
        X=np.concatenate([part.X * 1e6 for part in parts]),
        channels=[canonical(name) for name in parts[0].ch_names],
        kind="signals",
        y=y,
        groups=groups,
        grouped_by="subject",
        sessions=run_numbers,
        sfreq=_SFREQ,
        duration=parts[0].duration,
        windowed=all(part.windowed for part in parts),
    )
    study.update(target_names=[_CLASSES[index] for index in classes], runs=run_numbers)
    study.trials = join_trials(parts)
    study.starts = np.concatenate([part["starts"] for part in parts])
    return study


def _numbers(values: int | Iterable[int], name: str, highest: int) -> list[int]:
    numbers = list(values) if isinstance(values, Iterable) else [values]
    for number in numbers:
        check_scalar(number, name, Integral, min_val=1, max_val=highest)
    if not numbers or len(set(numbers)) < len(numbers):
        raise ValueError(f"{name} must hold one or more distinct numbers, got {numbers}.")
    return numbers


def _locate(subject: int, run: int, folder: str | PathLike[str] | None) -> Path:
    if folder is None:
        from mne.datasets import eegbci

        return Path(eegbci.load_data(subject, [run], update_path=False)[0])
    root = Path(folder).expanduser()
    name = f"S{subject:03d}R{run:02d}.edf"
    for path in (root / name, root / f"S{subject:03d}" / name):
        if path.is_file():
            return path
    raise FileNotFoundError(f"{name} is not in {root}. Pass folder=None to download it.")


def _read_run(path: Path, run: int, duration: float) -> Study:
    import mne

    raw = mne.io.read_raw_edf(path, verbose="error")
    # A few subjects were recorded at 128 Hz, hence the explicit rate.
    as_recorded: dict[str, Any] = {"band": None, "sfreq": _SFREQ, "reject": None}
    if run in _BASELINES:
        label = _CLASSES.index(_BASELINES[run])
        windows = make_windows(raw, background=label, duration=duration, overlap=0, **as_recorded)
        windows["trials"][:] = 0  # the whole run is one
        return windows
    first, second = _TASKS[(run - 3) % len(_TASKS)]
    labels = {"T1": _CLASSES.index(first), "T2": _CLASSES.index(second)}
    return make_event_epochs(raw, labels, tmin=0, tmax=duration, **as_recorded)
